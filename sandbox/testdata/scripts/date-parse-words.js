for (const text of ["Mar 5 2024", "5 March 2024", "March 5, 2024 6:07 PM", "Tue, 05 Mar 2024 06:07:08 GMT",
  "Tue Mar 05 2024 06:07:08 GMT+0100 (Central European Standard Time)", "5 Mar 2024 06:07 EST", "March 2024",
  "3/5/2024", "03/05/24", "3/5/99", "2024/03/05", "2024/3/5 6:07:08", "3/5/2024, 12:07:08 AM", "05-Mar-2024",
  "Tuesday, March 5, 2024", "Sept 5, 2024", "03-05-2024", "2024.03.05", "mar 5 2024 06:07:08 PDT",
  "Mar 5, 2024 UTC"]) {
  console.log(text, "→", new Date(text).toJSON());
}
