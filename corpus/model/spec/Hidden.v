(** What it means for two tables to differ only in what is hidden. This is said
    in terms of grants and stored rows. Nothing here mentions a view or an extract. *)

From Coq Require Export Permutation.
From Postern Require Export Extracts.

Section Request.
  Context (a : access).

  Definition counted (g : active) : Prop :=
    In g (in_force a) /\ counts (stored_columns a) (asked a) g = true.

  Definition covered (g : active) (x : row) : Prop := holds (covers g) x = true.

  Definition hidden_row (x : row) : Prop := forall g, counted g -> ~ covered g x.

  (** A grant that counts covers the row, and gives the column in this way. *)
  Definition granted_cell (how : active -> list column) (x : row) (c : column) : Prop :=
    permitted (stored_columns a) (asked a) c = true /\
    exists g, counted g /\ covered g x /\ In c (how g).

  (** Every cell that this does not mention may differ. *)
  Record rows_alike (x y : row) : Prop := {
    same_grants : forall g, counted g -> holds (covers g) x = holds (covers g) y;
    same_clear : forall c, granted_cell clear_columns x c -> get x c = get y c;
    same_masked : forall c, granted_cell masked_columns x c -> mask_of a c (get x c) = mask_of a c (get y c)
  }.

  (** Either table may have hidden rows anywhere. The others pair off in order. *)
  Inductive tables_alike : table -> table -> Prop :=
  | both_empty : tables_alike [] []
  | hidden_left x t u : hidden_row x -> tables_alike t u -> tables_alike (x :: t) u
  | hidden_right y t u : hidden_row y -> tables_alike t u -> tables_alike t (y :: u)
  | paired x y t u : rows_alike x y -> tables_alike t u -> tables_alike (x :: t) (y :: u).

  (** If the stored order is hidden, that may differ too. *)
  Definition differ_only_in_hidden (t u : table) : Prop :=
    if order_hidden a then exists shuffled, Permutation t shuffled /\ tables_alike shuffled u
    else tables_alike t u.

  (** * Cells that are granted only to other sinks *)

  Definition may_reach (s : sink) (g : active) : Prop :=
    match flows_to g with Some allowed => In s allowed | None => True end.

  (** No grant that gives this cell, clear or masked, may flow to the sink. *)
  Definition kept_from (s : sink) (x : row) (c : column) : Prop :=
    forall g, In g (in_force a) -> covered g x -> In c (lists g) -> ~ may_reach s g.

  (** Which rows a grant covers is not hidden from the sinks that it may reach. *)
  Definition differ_only_in_kept_from (s : sink) (x y : row) : Prop :=
    (forall g, In g (in_force a) -> may_reach s g -> holds (covers g) x = holds (covers g) y) /\
    (forall c, get x c = get y c \/ kept_from s x c).
End Request.
