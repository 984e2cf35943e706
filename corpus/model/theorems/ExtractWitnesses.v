(** Computed examples for extracts. They show that the theorems' conditions can
    be met, and that a gateway which cut a corner would break the theorems. *)

From Postern Require Import ExtractFacts ExtractTheorems.

Local Open Scope string_scope.

Definition in_region (name : string) : predicate := Compare "region" EQ (Text name).

(** Ages are clear in the EU and masked in the US. Pay may go to a file alone. *)
Definition staff_grants : list active :=
  [ {| clear_columns := ["id"; "age"]; masked_columns := []; covers := in_region "EU"; flows_to := None |};
    {| clear_columns := ["id"]; masked_columns := ["age"]; covers := in_region "US"; flows_to := None |};
    {| clear_columns := ["pay"]; masked_columns := []; covers := And []; flows_to := Some ["file"] |} ].

Definition staff (to : sink) (hide_order : bool) : access :=
  {| stored_columns := ["id"; "region"; "age"; "pay"];
     in_force := staff_grants;
     asked := {| checks := []; named := [to] |};
     mask_of := fun _ => apply_mask (Bucket 10);
     text_columns := ["age"];
     order_hidden := hide_order |}.

Definition for_llm := staff "llm" false.

Definition person (id : Z) (region : string) (age pay : Z) : row :=
  [("id", Number id); ("region", Text region); ("age", Number age); ("pay", Number pay)].

Definition monday := [person 1 "EU" 31 100; person 2 "US" 42 200; person 3 "UK" 53 300].

(** One hidden row has come and another has gone. All pay has changed, and so has a masked age. *)
Definition tuesday := [person 4 "JP" 64 400; person 1 "EU" 31 101; person 2 "US" 47 201].

Definition everything := only_where (And []) ["id"; "age"; "pay"].

Ltac each_grant := intros [[<-|[<-|[<-|[]]]] counts]; try discriminate counts.

Example days_are_alike : differ_only_in_hidden for_llm monday tuesday.
Proof.
  apply hidden_right; [|apply paired; [|apply paired; [|apply hidden_left; [|constructor]]]].
  1, 4: intros g; now each_grant.
  all: split; [intros g; now each_grant|..].
  all: intros c (_ & g & counts & has & listed); revert counts; each_grant; try discriminate has.
  all: simpl in listed; intuition (subst; reflexivity).
Qed.

Example extract_shows_the_view :
  extract for_llm everything monday
  = Some [ [("id", Number 1); ("age", Text "31")]; [("id", Number 2); ("age", Text "40")] ].
Proof. reflexivity. Qed.

(** A clear cell is not hidden, nor is a masked cell's bucket, nor which grant covers a row. *)
Example visible_changes_are_not_hidden :
  ~ differ_only_in_hidden for_llm [person 1 "EU" 31 0] [person 1 "EU" 32 0] /\
  ~ differ_only_in_hidden for_llm [person 1 "US" 39 0] [person 1 "US" 40 0] /\
  ~ differ_only_in_hidden for_llm [person 1 "EU" 31 0] [person 1 "US" 31 0].
Proof. repeat split; intros same%(extract_noninterference _ everything); vm_compute in same; discriminate. Qed.

Definition aged_42 := Compare "age" EQ (Number 42).

(** A gateway that tested the stored cells would tell the two days apart. *)
Example condition_on_stored_cells_leaks :
  let leaky t := extract for_llm everything (filter (holds aged_42) t) in
  leaky monday <> leaky tuesday.
Proof. vm_compute. discriminate. Qed.

(** So would one that cut the table short before it dropped the hidden rows. *)
Example limit_on_stored_rows_leaks :
  let leaky t := extract for_llm everything (firstn 1 t) in
  leaky monday <> leaky tuesday.
Proof. vm_compute. discriminate. Qed.

Example condition_on_hidden_column_is_refused : extract for_llm (only_where (in_region "EU") ["id"]) monday = None.
Proof. reflexivity. Qed.

(** Pay is kept from the model, and a request for a file does get it. *)
Example pay_goes_to_a_file_alone :
  let before := [person 1 "EU" 31 100] in
  let after := [person 1 "EU" 31 101] in
  Forall2 (differ_only_in_kept_from for_llm "llm") before after /\
  extract (staff "file" false) everything before <> extract (staff "file" false) everything after.
Proof.
  split; [|vm_compute; discriminate]. constructor; [split|constructor].
  - now intros g [<-|[<-|[<-|[]]]].
  - intros c. destruct (String.eqb c "pay") eqn:is_pay; [right|left; simpl; now rewrite is_pay].
    apply String.eqb_eq in is_pay as ->. intros g [<-|[<-|[<-|[]]]]; cbv; intuition discriminate.
Qed.

Definition first_id : pushdown :=
  {| pushed_where := And [];
     pushed_grouping := None;
     pushed_order := [];
     pushed_limit := Some 1;
     kept_columns := ["id"] |}.

(** The stored order shows unless it is hidden. It also shows if the limit comes before the sort. *)
Example order_needs_the_sort_first :
  let hidden := staff "llm" true in
  let limit_first := Sort (Limit (Scan "staff") 1) [ascending "id"; ascending "age"] in
  extract hidden first_id (rev monday) = Some [ [("id", Number 1)] ] /\
  extract for_llm first_id monday <> extract for_llm first_id (rev monday) /\
  run_on_view hidden limit_first monday <> run_on_view hidden limit_first (rev monday).
Proof. vm_compute. now repeat split. Qed.

Definition scan_for (id : Z) : scan :=
  {| conjuncts := [Compare "id" EQ (Number id)]; pushed_conjuncts := [Compare "id" EQ (Number id)] |}.

(** With two scans, to push the condition of one alone would lose the other's rows. *)
Example every_scan_needs_its_rows :
  let written scans := extract for_llm (only_where (any_scan scans) ["id"]) monday in
  let second_gets scans := option_map (scanned (scan_for 2)) (written scans) in
  second_gets [scan_for 1; scan_for 2] = Some [ [("id", Number 2)] ] /\
  second_gets [scan_for 1] = Some [].
Proof. now split. Qed.
