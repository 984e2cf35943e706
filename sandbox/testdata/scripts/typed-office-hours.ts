const offices = { EU: "Europe/Dublin", US: "America/Los_Angeles" } as const;
const hourIn = (at: string, region: keyof typeof offices): number => {
  const options: Intl.DateTimeFormatOptions = { timeZone: offices[region], hour: "numeric", hourCycle: "h23" };
  return Number(new Intl.DateTimeFormat("en-US", options).format(new Date(`${at}Z`)));
};
for (const region of Object.keys(offices) as (keyof typeof offices)[]) {
  console.log(region, inputs.tx.slice(0, 20).map((t) => hourIn(t.timestamp, region)).join(" "));
}
