(** The path that SQL takes: an extract holds nothing that is hidden, and loses
    nothing that the query needs. *)

From Postern Require Import ExtractFacts.

(** * What is hidden has no effect *)

(** This holds for every plan, and so for all that the gateway might push. *)
Theorem view_noninterference a q t u : tables_alike a t u -> run_on_view a q t = run_on_view a q u.
Proof. intros alike. unfold run_on_view. now rewrite (alike_view _ _ _ alike). Qed.

(** If the stored order is hidden, the extract is the same in whatever order the
    rows are stored, with a pushed grouping, order and limit too. *)
Theorem stored_order_unseen a p t u : order_hidden a = true -> Permutation t u -> extract a p t = extract a p u.
Proof.
  intros hidden same. apply run_on_view_same. intros well_formed%before_sort_valid.
  unfold run_plainly, extract_plan, tie_breakers. rewrite hidden. fold (before_sort p).
  destruct (pushed_limit p); cbn [run with_limit]; rewrite !run_with_order; [rewrite <- !firstn_map; f_equal|].
  all: apply sorted_columns_forget_order with (names := schema (fun _ => view_columns a) (before_sort p)).
  all: try now apply before_sort_permutation.
  all: try (rewrite map_app, map_map, map_id; apply incl_appr, incl_refl).
  all: intros x found; split; [eapply before_sort_consistent|eapply run_schema]; eassumption.
Qed.

(** Two tables that differ only in what is hidden have the same extract: the same
    rows in the same order, or a refusal for both. *)
Theorem extract_noninterference a p t u : differ_only_in_hidden a t u -> extract a p t = extract a p u.
Proof.
  unfold differ_only_in_hidden. destruct (order_hidden a) eqn:hidden.
  - intros (shuffled & same & alike). rewrite (stored_order_unseen _ _ _ _ hidden same).
    now apply view_noninterference.
  - apply view_noninterference.
Qed.

(** So the caller's SQL, whatever it does with the extracts, has the same answer. *)
Theorem sql_noninterference {Answer} (engine : list (option table) -> Answer) access_to tables (db1 db2 : database) :
  (forall r, differ_only_in_hidden (access_to r) (db1 r) (db2 r)) ->
  answer engine access_to tables db1 = answer engine access_to tables db2.
Proof. intros alike. unfold answer. f_equal. apply map_ext. intros [r p]. now apply extract_noninterference. Qed.

(** * Pushing changes no answer *)

(** An extract is just what its plan would give in a lake that held only the
    view. So a pushed condition sees masks and NULLs, and never a stored cell. *)
Theorem extract_exact a p t result :
  extract a p t = Some result ->
  result = run (fun _ => view_columns a) (fun _ => view_rows a t) (extract_plan a p).
Proof. apply run_on_view_plainly. Qed.

(** A condition on the view's columns is never refused, unless the extract would
    be refused without it. *)
Theorem pushed_condition_accepted a condition columns t :
  incl (reads condition) (view_columns a) ->
  extract a (only_where condition columns) t = None -> extract a (only_where (And []) columns) t = None.
Proof.
  intros within%subset_incl. unfold extract, run_on_view, rewrite, extract_plan. simpl.
  destruct (tie_breakers a columns); simpl.
  all: destruct (empty (stored_columns a)); simpl; trivial; rewrite within; simpl; try easy.
  now destruct (_ && _).
Qed.

(** Each scan may have any of its conjuncts pushed. Once it has applied its own
    WHERE, it has the same rows in the same order as if nothing had been pushed. *)
Theorem pushed_condition_exact a scans columns t narrowed whole :
  extract a (only_where (any_scan scans) columns) t = Some narrowed ->
  extract a (only_where (And []) columns) t = Some whole ->
  forall s, In s scans ->
    incl (pushed_conjuncts s) (conjuncts s) ->
    incl (reads (And (conjuncts s))) columns ->
    scanned s narrowed = scanned s whole.
Proof.
  intros with_condition without s listed some within. unfold scanned.
  rewrite (filter_extract _ _ _ _ _ _ with_condition), (filter_extract _ _ _ _ _ _ without); trivial.
  eauto using any_scan_holds.
Qed.

(** So the rest of the query, whatever it does with those rows, has the same answer. *)
Theorem pushed_condition_same_answer {Answer} (rest : list table -> Answer) a scans columns t narrowed whole :
  extract a (only_where (any_scan scans) columns) t = Some narrowed ->
  extract a (only_where (And []) columns) t = Some whole ->
  (forall s, In s scans -> incl (pushed_conjuncts s) (conjuncts s) /\ incl (reads (And (conjuncts s))) columns) ->
  rest (map (fun s => scanned s narrowed) scans) = rest (map (fun s => scanned s whole) scans).
Proof.
  intros with_condition without fits. f_equal. apply map_ext_in. intros s listed.
  destruct (fits s listed). eapply pushed_condition_exact; eauto.
Qed.

(** * What is granted only to other sinks

    These hold for any sink [s] that the request names. For [llm], that is every
    open request, also one that names no sink. *)

(** The view has NULL for such a cell, if it has its row and column at all. *)
Theorem other_sinks_cell_withheld a s x c :
  In s (sinks (asked a)) -> kept_from a s x c ->
  shown (stored_columns a) (in_force a) (asked a) (mask_of a) x c = Null.
Proof.
  intros named kept. destruct (kept_not_granted _ _ _ _ named kept).
  pose proof (release_granted a x c). unfold shown. now destruct (release _ _ _ x c).
Qed.

(** A column that only such grants give is not in the view. *)
Theorem other_sinks_column_absent a s c :
  In s (sinks (asked a)) ->
  (forall g, In g (in_force a) -> In c (lists g) -> ~ may_reach s g) ->
  ~ In c (view_columns a).
Proof.
  intros named kept [_ [_ (g & counts & listed%mem_In)%some_grant_iff]%andb_true_iff]%filter_In.
  apply (kept g); auto using (counted_reaches a). apply counts.
Qed.

(** Such cells are in no extract, in any form: to change them all changes none. *)
Theorem other_sinks_cells_unseen a s p t u :
  In s (sinks (asked a)) -> Forall2 (differ_only_in_kept_from a s) t u -> extract a p t = extract a p u.
Proof.
  intros named differ. apply view_noninterference.
  induction differ as [|x y t u [same_cover cells] _ IH]; [constructor|]. apply paired; trivial. split.
  - intros g counts. apply same_cover; [apply counts|now apply (counted_reaches a)].
  - intros c granted. destruct (cells c) as [|kept]; trivial. now destruct (kept_not_granted _ _ _ _ named kept).
  - intros c granted. destruct (cells c) as [->|kept]; trivial. now destruct (kept_not_granted _ _ _ _ named kept).
Qed.
