(* Converts between the corpus's JSON and the model's types. It decides nothing.
   Whatever it cannot convert raises an exception, which ends the oracle. *)

open Model
open Yojson.Basic.Util

type json = Yojson.Basic.t

let unknown (what : string) (j : json) = failwith ("unknown " ^ what ^ ": " ^ Yojson.Basic.to_string j)
let text (key : string) (j : json) : string = to_string (member key j)
let each (key : string) (f : json -> 'a) (j : json) : 'a list =
  match member key j with `Null -> [] | items -> convert_each f items
let names (key : string) (j : json) : string list = each key to_string j
let json_of_list (f : 'a -> json) (items : 'a list) : json = `List (List.map f items)
let json_of_names : string list -> json = json_of_list (fun s -> `String s)
let name_of (table : (string * 'a) list) (x : 'a) : json = `String (fst (List.find (fun (_, y) -> y = x) table))

let rec positive_of_int (n : int) : positive =
  if n = 1 then XH else if n land 1 = 0 then XO (positive_of_int (n / 2)) else XI (positive_of_int (n / 2))

let rec int_of_positive : positive -> int = function
  | XH -> 1
  | XO p -> 2 * int_of_positive p
  | XI p -> (2 * int_of_positive p) + 1

let rec nat_of_int (n : int) : nat =
  if n < 0 then failwith "negative limit" else if n = 0 then O else S (nat_of_int (n - 1))

let rec int_of_nat : nat -> int = function O -> 0 | S n -> 1 + int_of_nat n

let value : json -> value = function
  | `Null -> Null
  | `Bool b -> Boolean b
  | `String s -> Text s
  | `Int 0 -> Number Z0
  | `Int n -> Number (if n > 0 then Zpos (positive_of_int n) else Zneg (positive_of_int (-n)))
  | j -> unknown "value" j

let json_of_value : value -> json = function
  | Null -> `Null
  | Boolean b -> `Bool b
  | Text s -> `String s
  | Number Z0 -> `Int 0
  | Number (Zpos p) -> `Int (int_of_positive p)
  | Number (Zneg p) -> `Int (-int_of_positive p)

let ops : (string * op) list = [ ("=", EQ); ("!=", NE); ("<", LT); ("<=", LE); (">", GT); (">=", GE) ]
let funcs : (string * func) list = [ ("count", Count); ("sum", Sum); ("min", Min); ("max", Max); ("avg", Avg) ]
let node (op : json) (fields : (string * json) list) : json = `Assoc (("op", op) :: fields)

let rec predicate (j : json) : predicate =
  match text "op" j with
  | "in" -> OneOf (text "col" j, each "values" value j)
  | "is_null" -> IsNull (text "col" j)
  | "is_true" -> IsTrue (text "col" j)
  | "and" -> And (each "terms" predicate j)
  | "or" -> Or (each "terms" predicate j)
  | "not" -> Not (predicate (member "term" j))
  | op -> Compare (text "col" j, List.assoc op ops, value (member "value" j))

let rec row_filter (j : json) : row_filter =
  let part key = row_filter (member key j) in
  match text "op" j with
  | "in_table" -> InTable (text "col" j, text "table" j, text "key" j, part "left")
  | "and" -> Both (part "left", part "right")
  | "or" -> Either (part "left", part "right")
  | "not" -> Negated (part "left")
  | _ -> Own (predicate j)

let rec json_of_predicate : predicate -> json = function
  | Compare (c, o, v) -> node (name_of ops o) [ ("col", `String c); ("value", json_of_value v) ]
  | OneOf (c, vs) -> node (`String "in") [ ("col", `String c); ("values", json_of_list json_of_value vs) ]
  | IsNull c -> node (`String "is_null") [ ("col", `String c) ]
  | IsTrue c -> node (`String "is_true") [ ("col", `String c) ]
  | And terms -> node (`String "and") [ ("terms", json_of_list json_of_predicate terms) ]
  | Or terms -> node (`String "or") [ ("terms", json_of_list json_of_predicate terms) ]
  | Not term -> node (`String "not") [ ("term", json_of_predicate term) ]

let measure (j : json) : measure =
  { measure_func = List.assoc (text "func" j) funcs; argument = to_string_option (member "col" j); alias = text "as" j }

let json_of_measure (m : measure) : json =
  let col = match m.argument with Some c -> [ ("col", `String c) ] | None -> [] in
  `Assoc ((("func", name_of funcs m.measure_func) :: col) @ [ ("as", `String m.alias) ])

let sort_key (j : json) : sort_key = { sort_column = text "col" j; descending = member "descending" j = `Bool true }
let json_of_sort_key (k : sort_key) : json = `Assoc [ ("col", `String k.sort_column); ("descending", `Bool k.descending) ]

let rec plan (j : json) : plan =
  let input key = plan (member key j) in
  match text "op" j with
  | "scan" -> Scan (text "rel" j)
  | "project" -> Project (input "sub", names "cols" j)
  | "filter" when member "where" j = `Null -> Filter (input "sub", IsTrue (text "col" j))
  | "filter" -> Filter (input "sub", predicate (member "where" j))
  | "join" -> Join (input "left", input "right", text "left_key" j, text "right_key" j)
  | "aggregate" -> Aggregate (input "sub", names "group_by" j, each "measures" measure j)
  | "sort" -> Sort (input "sub", each "keys" sort_key j)
  | "limit" -> Limit (input "sub", nat_of_int (to_int (member "rows" j)))
  | _ -> unknown "plan" j

let rec json_of_plan (q : plan) : json =
  let over op input fields = node (`String op) (("sub", json_of_plan input) :: fields) in
  match q with
  | Scan r -> node (`String "scan") [ ("rel", `String r) ]
  | Project (input, columns) -> over "project" input [ ("cols", json_of_names columns) ]
  | Filter (input, IsTrue c) -> over "filter" input [ ("col", `String c) ]
  | Filter (input, p) -> over "filter" input [ ("where", json_of_predicate p) ]
  | Join (l, r, left_key, right_key) ->
      node (`String "join")
        [ ("left", json_of_plan l); ("right", json_of_plan r);
          ("left_key", `String left_key); ("right_key", `String right_key) ]
  | Aggregate (input, groups, measures) ->
      over "aggregate" input [ ("group_by", json_of_names groups); ("measures", json_of_list json_of_measure measures) ]
  | Sort (input, keys) -> over "sort" input [ ("keys", json_of_list json_of_sort_key keys) ]
  | Limit (input, rows) -> over "limit" input [ ("rows", `Int (int_of_nat rows)) ]

let grant (j : json) : grant =
  { grantee = text "principal" j; granted_on = text "relation" j; granted = names "columns" j }

(* An atom is its name and then its terms. A text that starts with $ is a variable. *)
let application (term : json -> 'a) : json -> string * 'a list = function
  | `List (`String name :: terms) -> (name, List.map term terms)
  | j -> unknown "atom" j

let fact : json -> fact = application value

let atom : json -> atom =
  application (function `String s when s <> "" && s.[0] = '$' -> Var s | j -> Const (value j))

let rule (j : json) : rule = { conclusion = atom (member "head" j); premises = each "body" atom j }

let condition : json -> predicate = function `Null -> And [] | p -> predicate p

let active (j : json) : active =
  { clear_columns = names "clear" j;
    masked_columns = names "masked" j;
    covers = condition (member "where" j);
    flows_to = to_option (convert_each to_string) (member "to" j) }

let mask (j : json) : mask_kind =
  match (text "kind" j, to_int (member "n" j)) with
  | "first", n -> First (nat_of_int n)
  | "last", n -> Last (nat_of_int n)
  | "bucket", n when n > 0 -> Bucket (Zpos (positive_of_int n))
  | _ -> unknown "mask" j

let json_of_level : level -> json =
  name_of [ ("absent", Absent); ("null", Blank); ("masked", Masked); ("clear", Clear) ]
