(** The cell rule: what one request gets of each cell of one table. In Go:
    Rights.View in gateway/policy. *)

From Postern Require Export Semantics.

Definition sink := string.

(** A grant whose [when] holds for the caller. *)
Record active := {
  clear_columns : list column;
  masked_columns : list column;
  covers : predicate;            (* its [where]; [And []] if it has none *)
  flows_to : option (list sink)  (* its [to]; [None] is any sink *)
}.

(** A token's check, at one time and on one table, is any test of one column
    and one sink. *)
Definition token_check := column -> sink -> bool.

Record request := { checks : list token_check; named : list sink }.

(** Fewer sinks mean more grants, so naming none must not mean having none. *)
Definition sinks (q : request) : list sink := if empty (named q) then ["llm"%string] else named q.

Inductive level := Absent | Blank | Masked | Clear.

Definition height (l : level) : nat :=
  match l with Absent => 0 | Blank => 1 | Masked => 2 | Clear => 3 end.

Section Table.
  Context (columns : list column) (grants : list active) (q : request).

  Definition permitted (c : column) : bool :=
    mem c columns && forallb (fun passes => forallb (passes c) (sinks q)) (checks q).

  Definition lists (g : active) : list column := clear_columns g ++ masked_columns g.

  (** A grant counts if it may flow to every sink, the table has what its filter
      reads, and the token leaves it a column. *)
  Definition counts (g : active) : bool :=
    match flows_to g with None => true | Some allowed => subset (sinks q) allowed end
    && subset (reads (covers g)) columns
    && existsb permitted (lists g).

  Definition some_grant (has : active -> bool) : bool := existsb (fun g => counts g && has g) grants.

  Definition row_present (x : row) : bool := some_grant (fun g => holds (covers g) x).

  Definition column_present (c : column) : bool := permitted c && some_grant (fun g => mem c (lists g)).

  Definition given (how : active -> list column) (x : row) (c : column) : bool :=
    some_grant (fun g => holds (covers g) x && mem c (how g)).

  (** [Blank] is a NULL in the result; [Absent] is not in the result at all. *)
  Definition release (x : row) (c : column) : level :=
    if row_present x && column_present c then
      if given clear_columns x c then Clear
      else if given masked_columns x c then Masked
      else Blank
    else Absent.

  Definition shown (mask : column -> value -> value) (x : row) (c : column) : value :=
    match release x c with
    | Clear => get x c
    | Masked => mask c (get x c)
    | Blank | Absent => Null
    end.

  (** The rows and cells that the request gets. *)
  Definition released (mask : column -> value -> value) (t : table) : table :=
    map (fun x => map (fun c => (c, shown mask x c)) (filter column_present columns))
        (filter row_present t).
End Table.
