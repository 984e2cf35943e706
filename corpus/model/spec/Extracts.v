(** Extracts. If a caller's view of a table hides a row or a cell, the gateway
    first writes an extract, and the caller's SQL runs on that alone. *)

From Postern Require Export Rewrite Release Masks.

(** All that decides what one request sees of one table. None of it is data. *)
Record access := {
  stored_columns : list column;
  in_force : list active;
  asked : request;
  mask_of : column -> value -> value;
  text_columns : list column;  (* those that become text, being clear in some rows and masked in others *)
  order_hidden : bool
}.

(** * The view *)

Definition view_columns (a : access) : list column :=
  filter (column_present (stored_columns a) (in_force a) (asked a)) (stored_columns a).

Definition retype (a : access) (x : row) : row :=
  map (fun '(c, v) => (c, if mem c (text_columns a) then as_text v else v)) x.

Definition view_rows (a : access) (t : table) : table :=
  map (retype a) (released (stored_columns a) (in_force a) (asked a) (mask_of a) t).

(** * A plan on the view *)

(** The plan passes the rewriter with the view's columns as the allow-set, and
    then runs on the view. It is a plan over one table, so every scan reads that
    table, and the principal's name has no part. [None] is a refusal. *)
Definition run_on_view (a : access) (q : plan) (t : table) : option table :=
  let cat := fun _ => stored_columns a in
  let? rewritten := rewrite cat (fun _ _ => view_columns a) ""%string q in
  Some (run cat (fun _ => view_rows a t) rewritten).

(** * The plan that writes an extract *)

Record grouping := { group_by : list column; computed : list measure; having : predicate }.

(** What the gateway takes from the caller's query. *)
Record pushdown := {
  pushed_where : predicate;
  pushed_grouping : option grouping;
  pushed_order : list sort_key;
  pushed_limit : option nat;
  kept_columns : list column  (* the extract's columns *)
}.

Definition with_grouping (g : option grouping) (input : plan) : plan :=
  match g with
  | Some g => Filter (Aggregate input (group_by g) (computed g)) (having g)
  | None => input
  end.

Definition with_order (keys : list sort_key) (input : plan) : plan :=
  if empty keys then input else Sort input keys.

Definition with_limit (rows : option nat) (input : plan) : plan :=
  match rows with Some n => Limit input n | None => input end.

Definition ascending (c : column) : sort_key := {| sort_column := c; descending := false |}.

(** If the stored order is hidden, the extract's own cells break every tie. *)
Definition tie_breakers (a : access) (columns : list column) : list sort_key :=
  if order_hidden a then map ascending columns else [].

(** The limit comes after the sort, or the stored order would choose the rows. *)
Definition extract_plan (a : access) (p : pushdown) : plan :=
  let matching := Filter (Scan ""%string) (pushed_where p) in
  let grouped := with_grouping (pushed_grouping p) matching in
  let sorted := with_order (pushed_order p ++ tie_breakers a (kept_columns p)) grouped in
  Project (with_limit (pushed_limit p) sorted) (kept_columns p).

Definition extract (a : access) (p : pushdown) (t : table) : option table :=
  run_on_view a (extract_plan a p) t.

(** * Pushing a condition *)

Definition only_where (condition : predicate) (columns : list column) : pushdown :=
  {| pushed_where := condition;
     pushed_grouping := None;
     pushed_order := [];
     pushed_limit := None;
     kept_columns := columns |}.

(** One place where the caller's query scans the table. *)
Record scan := {
  conjuncts : list predicate;        (* of the WHERE that the query applies there *)
  pushed_conjuncts : list predicate  (* those of them that the gateway takes *)
}.

(** One extract serves all the scans, so it has the rows that any of them needs. *)
Definition any_scan (scans : list scan) : predicate := Or (map (fun s => And (pushed_conjuncts s)) scans).

(** The rows that the query goes on with, once it has applied its own WHERE. *)
Definition scanned (s : scan) (t : table) : table := filter (holds (And (conjuncts s))) t.

(** * The path that SQL takes *)

(** [engine] stands for the caller's SQL and all that runs it. It is any function
    of the extracts, and its answer may be rows or an error. *)
Definition answer {Answer} (engine : list (option table) -> Answer)
    (access_to : relation -> access) (tables : list (relation * pushdown)) (db : database) : Answer :=
  engine (map (fun '(r, p) => extract (access_to r) p (db r)) tables).
