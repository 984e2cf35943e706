(* oracle plans|results|datalog|cells|views|follows

   Reads one case a line, and writes for each the "expected" fields that the
   extracted model gives it. It never reads those that the case already has. *)

open Model
open Yojson.Basic.Util
open Codec

let once_each (items : string list) : string list =
  List.fold_left (fun seen r -> if List.mem r seen then seen else seen @ [ r ]) [] items

let catalog (case : json) : catalog = fun r -> names r (member "catalog" case)

let rewritten (case : json) : plan option =
  let pol = policy_of (each "grants" grant (member "policy" case)) in
  rewrite (catalog case) pol (text "principal" case) (plan (member "plan" case))

let row (columns : column list) (j : json) : row = List.combine columns (convert_each value j)

let plans (case : json) : json =
  let cat = catalog case and q = plan (member "plan" case) in
  let outcome =
    match rewritten case with
    | None -> [ ("kind", `String "refuse") ]
    | Some narrowed ->
        [ ("kind", `String "accept");
          ("rewrite", json_of_plan narrowed);
          ("schema", json_of_names (schema cat narrowed));
          ("filterCols", json_of_names (filter_cols narrowed));
          ("touched", `String (touched narrowed));
          ("relations", json_of_names (once_each (relations narrowed))) ]
  in
  `Assoc [ ("expected_filter_cols", json_of_names (filter_cols q)); ("expected_outcome", `Assoc outcome) ]

let results (case : json) : json =
  let cat = catalog case in
  let db r = each r (row (cat r)) (member "tables" case) in
  let row_filter r = condition (member r (member "row_filters" case)) in
  match rewritten case with
  | None -> `Assoc [ ("expected_refusal", `Bool true) ]
  | Some q ->
      let cells = json_of_list (fun (_, v) -> json_of_value v) in
      `Assoc
        [ ("expected_columns", json_of_names (schema cat q));
          ("expected_rows", json_of_list cells (run cat (filtered row_filter db) q)) ]

let datalog (case : json) : json =
  let who = text "principal" case in
  let of_grants = (program_of (each "grants" grant case)).facts in
  let stated = (("principal", [ Text who ]) :: each "token" fact case) @ each "facts" fact case @ of_grants in
  let p = { facts = stated; rules = each "rules" rule case } in
  let found = if safe p then eval p else [] in
  let texts = List.concat_map (fun (_, vs) -> List.filter_map (function Text s -> Some s | _ -> None) vs) found in
  let on r =
    match List.sort_uniq Stdlib.compare (List.concat_map (right_column who r) found) with
    | [] -> None
    | columns -> Some (r, json_of_names columns)
  in
  let rights = List.filter_map on (List.sort_uniq Stdlib.compare texts) in
  `Assoc [ ("expected_safe", `Bool (safe p)); ("expected_rights", `Assoc rights) ]

let cells (case : json) : json =
  let columns = names "columns" case and grants = each "grants" active case in
  let forbids j c s = not (c = text "col" j && s = text "sink" j) in
  let q = { checks = each "forbidden" forbids case; named = names "sinks" case } in
  let levels j = json_of_list (fun c -> json_of_level (release columns grants q (row columns j) c)) columns in
  `Assoc [ ("expected_cells", `List (each "rows" levels case)) ]

let views (case : json) : json =
  let table = member "table" case and q = plan (member "plan" case) in
  let a =
    { stored_columns = names "columns" table;
      in_force = each "grants" active table;
      asked = { checks = []; named = names "sinks" case };
      mask_of = (fun c -> apply_mask (mask (member c (member "masks" table))));
      text_columns = names "text_columns" case;
      order_hidden = false }
  in
  match run_on_view a q (each "rows" (row a.stored_columns) table) with
  | None -> `Assoc [ ("expected_refusal", `Bool true) ]
  | Some rows ->
      let cells = json_of_list (fun (_, v) -> json_of_value v) in
      `Assoc
        [ ("expected_columns", json_of_names (schema (fun _ -> view_columns a) q));
          ("expected_rows", json_of_list cells rows) ]

let follows (case : json) : json =
  let db r = each r (row (names "columns" case)) (member "tables" case) in
  let covered x = `Bool (certain (means db (Codec.row_filter (member "where" case)) x)) in
  `Assoc [ ("expected_covered", json_of_list covered (db (text "table" case))) ]

let () =
  let answer =
    match Sys.argv with
    | [| _; "plans" |] -> plans
    | [| _; "results" |] -> results
    | [| _; "datalog" |] -> datalog
    | [| _; "cells" |] -> cells
    | [| _; "views" |] -> views
    | [| _; "follows" |] -> follows
    | _ -> prerr_endline "usage: oracle plans|results|datalog|cells|views|follows < CASES"; exit 2
  in
  try
    while true do
      print_string (Yojson.Basic.to_string (answer (Yojson.Basic.from_string (input_line stdin))) ^ "\n")
    done
  with End_of_file -> ()
