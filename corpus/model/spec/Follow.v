(** Row filters that follow other tables. In Go: gateway/follow.go. *)

From Postern Require Export Extracts.

Inductive row_filter :=
| Own (p : predicate)
| InTable (c : column) (r : relation) (key : column) (inner : row_filter)
| Both (f g : row_filter)
| Either (f g : row_filter)
| Negated (f : row_filter).

Definition has_value (c : column) (x : row) : bool := match get x c with Null => false | _ => true end.

(** * What a filter means

    A row with no key is passed over. The others are joined by "or", in three-valued logic. *)
Fixpoint means (db : database) (f : row_filter) (x : row) : option bool :=
  match f with
  | Own p => truth x p
  | InTable c r key inner =>
      let matches y := and3 (test EQ (get x c) (get y key)) (means db inner y) in
      if has_value c x then fold_right or3 (Some false) (map matches (filter (has_value key) (db r))) else None
  | Both f g => and3 (means db f x) (means db g x)
  | Either f g => or3 (means db f x) (means db g x)
  | Negated f => not3 (means db f x)
  end.

(** * How the gateway applies one

    It puts a list of keys in place of each table. With [or_null], unknown counts as true. *)

Definition passes (or_null : bool) (t : option bool) : bool := match t with Some b => b | None => or_null end.

Fixpoint fill (db : database) (or_null : bool) (f : row_filter) : predicate :=
  match f with
  | Own p => p
  | InTable c r key inner =>
      let wanted y := passes or_null (truth y (fill db or_null inner)) in
      let among := OneOf c (map (fun y => get y key) (filter wanted (filter (has_value key) (db r)))) in
      if or_null then Or [among; IsNull c] else among
  | Both f g => And [fill db or_null f; fill db or_null g]
  | Either f g => Or [fill db or_null f; fill db or_null g]
  | Negated f => Not (fill db (negb or_null) f)
  end.

(** * Grants with such a filter *)

Record following := { gives : active; only_rows : row_filter }.

Fixpoint own_columns (f : row_filter) : list column :=
  match f with
  | Own p => reads p
  | InTable c _ _ _ => [c]
  | Both f g | Either f g => own_columns f ++ own_columns g
  | Negated f => own_columns f
  end.

(** A table that is missing or broken has no columns in the catalog. *)
Fixpoint can_follow (cat : catalog) (f : row_filter) : bool :=
  match f with
  | Own _ => true
  | InTable _ r key inner => subset (key :: own_columns inner) (cat r) && can_follow cat inner
  | Both f g | Either f g => can_follow cat f && can_follow cat g
  | Negated f => can_follow cat f
  end.

Definition filled (db : database) (g : following) : active :=
  {| clear_columns := clear_columns (gives g);
     masked_columns := masked_columns (gives g);
     covers := fill db false (only_rows g);
     flows_to := flows_to (gives g) |}.

(** A request's access to a table under these grants. The gateway always hides the stored order. *)
Definition under (cat : catalog) (db : database) (grants : list following) (a : access) : access :=
  {| stored_columns := stored_columns a;
     in_force := map (filled db) (filter (fun g => can_follow cat (only_rows g)) grants);
     asked := asked a;
     mask_of := mask_of a;
     text_columns := text_columns a;
     order_hidden := true |}.
