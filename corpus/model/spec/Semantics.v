(** What a plan computes. Tables are lists, so equal results have the same
    rows, as often, in the same order. *)

From Postern Require Export Plan.

Definition row := list (column * value).
Definition table := list row.
Definition database := relation -> table.

(** The first cell with that name. A missing column reads as NULL. *)
Fixpoint get (x : row) (c : column) : value :=
  match x with
  | [] => Null
  | (name, v) :: rest => if String.eqb c name then v else get rest c
  end.

(** The row that has exactly these columns. *)
Definition restrict (columns : list column) (x : row) : row := map (fun c => (c, get x c)) columns.

(** The cells of a row that have one of these names. *)
Definition only (names : list column) (x : row) : row := filter (fun cell => mem (fst cell) names) x.

Definition row_eq_dec (a b : row) : {a = b} + {a <> b}.
Proof. apply list_eq_dec. decide equality; auto using value_eq_dec, string_dec. Defined.

(** * Predicates, in three-valued logic: [None] is unknown *)

Definition order (a b : value) : option comparison :=
  match a, b with
  | Boolean x, Boolean y => Some (Bool.compare x y)
  | Number x, Number y => Some (Z.compare x y)
  | Text x, Text y => Some (String.compare x y)
  | _, _ => None
  end.

Definition satisfies (o : op) (result : comparison) : bool :=
  match o, result with
  | (EQ | LE | GE), Eq | (NE | LT | LE), Lt | (NE | GT | GE), Gt => true
  | _, _ => false
  end.

Definition test (o : op) (a b : value) : option bool := option_map (satisfies o) (order a b).

Definition and3 (a b : option bool) : option bool :=
  match a, b with
  | Some false, _ | _, Some false => Some false
  | Some true, Some true => Some true
  | _, _ => None
  end.

Definition not3 : option bool -> option bool := option_map negb.
Definition or3 (a b : option bool) := not3 (and3 (not3 a) (not3 b)).

Fixpoint truth (x : row) (p : predicate) : option bool :=
  match p with
  | Compare c o v => test o (get x c) v
  | OneOf c vs => fold_right or3 (Some false) (map (test EQ (get x c)) vs)
  | IsNull c => Some (match get x c with Null => true | _ => false end)
  | IsTrue c => test EQ (get x c) (Boolean true)
  | And terms => fold_right and3 (Some true) (map (truth x) terms)
  | Or terms => fold_right or3 (Some false) (map (truth x) terms)
  | Not term => not3 (truth x term)
  end.

Definition certain (t : option bool) : bool := match t with Some true => true | _ => false end.

Definition holds (p : predicate) (x : row) : bool := certain (truth x p).

(** * Joins. [get] finds the left cell first, so a shared name reads the left one. *)

Definition join (left_key right_key : column) (l r : table) : table :=
  flat_map
    (fun x => map (app x) (filter (fun y => certain (test EQ (get x left_key) (get y right_key))) r))
    l.

(** * A total order on values, for sorting and for [Min] and [Max] *)

(** An engine's column has one type, so it never matters which kind is first. *)
Definition kind (v : value) : nat :=
  match v with Boolean _ => 0 | Number _ => 1 | Text _ => 2 | Null => 3 end.

Definition total_order (a b : value) : comparison :=
  match order a b with Some result => result | None => Nat.compare (kind a) (kind b) end.

(** * Aggregates. Numbers are whole, so [Avg] rounds down. *)

Definition least (a b : value) : value := match total_order a b with Gt => b | _ => a end.
Definition greatest (a b : value) : value := match total_order a b with Gt => a | _ => b end.

Definition summarize (f : func) (cells : list value) : value :=
  let known := filter (fun v => match v with Null => false | _ => true end) cells in
  let count := Z.of_nat (length known) in
  let total := fold_right (fun v sum => match v with Number n => n + sum | _ => sum end)%Z 0%Z known in
  match f, known with
  | Count, _ => Number count
  | _, [] => Null
  | Sum, _ => Number total
  | Avg, _ => Number (total / count)
  | Min, v :: rest => fold_right least v rest
  | Max, v :: rest => fold_right greatest v rest
  end.

Definition operand (m : measure) (x : row) : value :=
  match argument m with Some c => get x c | None => Number 1 end.

Definition aggregate (groups : list column) (measures : list measure) (t : table) : table :=
  let keys := if empty groups then [[]] else nodup row_eq_dec (map (restrict groups) t) in
  let members key := filter (fun x => if row_eq_dec (restrict groups x) key then true else false) t in
  let cell key m := (alias m, summarize (measure_func m) (map (operand m) (members key))) in
  map (fun key => key ++ map (cell key) measures) keys.

(** * Sorting: stable, with NULLs last *)

Definition rank (key : sort_key) (a b : value) : comparison :=
  match a, b with
  | Null, Null => Eq
  | Null, _ => Gt
  | _, Null => Lt
  | _, _ => if descending key then total_order b a else total_order a b
  end.

Fixpoint in_order (keys : list sort_key) (x y : row) : bool :=
  match keys with
  | [] => true
  | key :: rest =>
      match rank key (get x (sort_column key)) (get y (sort_column key)) with
      | Lt => true
      | Gt => false
      | Eq => in_order rest x y
      end
  end.

Fixpoint insert (keys : list sort_key) (x : row) (t : table) : table :=
  match t with
  | [] => [x]
  | y :: rest => if in_order keys x y then x :: t else y :: insert keys x rest
  end.

Definition sort (keys : list sort_key) : table -> table := fold_right (insert keys) [].

(** * Plans *)

Fixpoint run (cat : catalog) (db : database) (q : plan) : table :=
  match q with
  | Scan r => map (restrict (cat r)) (db r)
  | Project input columns => map (only columns) (run cat db input)
  | Filter input condition => filter (holds condition) (run cat db input)
  | Join l r left_key right_key => join left_key right_key (run cat db l) (run cat db r)
  | Aggregate input groups measures => aggregate groups measures (run cat db input)
  | Sort input keys => sort keys (run cat db input)
  | Limit input rows => firstn rows (run cat db input)
  end.

(** * What a caller may see *)

(** The policy's row filters apply under every scan. They may read any column. *)
Definition filtered (rows : relation -> predicate) (db : database) : database :=
  fun r => filter (holds (rows r)) (db r).

(** The allowed columns of the rows that pass. *)
Definition view (cat : catalog) (allow : relation -> list column) (rows : relation -> predicate)
    (db : database) : database :=
  fun r => map (restrict (keep (cat r) (allow r))) (filtered rows db r).
