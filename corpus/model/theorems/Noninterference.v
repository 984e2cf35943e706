(** What is not granted has no effect on a result. *)

From Postern Require Import CheckFacts RowFacts Release.

Section Invariant.
  Context (cat : catalog) (allow : relation -> list column) (db : database).

  (** A filter may name an allowed column that its input lacks. That reads as
      NULL, with the hidden columns or without them. *)
  Lemma get_readable q c x name : check cat allow q = Some c ->
    In x (run cat db (body c)) -> In name (readable c) -> get (only (visible c) x) name = get x name.
  Proof.
    intros H found allowed. rewrite get_only. destruct (mem name (visible c)) eqn:kept; trivial.
    symmetry. eapply run_within_schema; eauto.
    rewrite mem_not_In, (In_visible _ _ _ _ H) in kept. tauto.
  Qed.

  Lemma run_checked q : forall c, check cat allow q = Some c ->
    map (only (visible c)) (run cat db (body c)) = run (narrow cat allow) db q.
  Proof.
    check_induction q; cbn [run seal]; rewrite <- ?IHq.
    - rewrite map_map. apply map_ext. intros x. now rewrite only_restrict, keep_keep.
    - rewrite !map_map. apply map_ext, only_keep.
    - symmetry. apply filter_of_map. intros x found. apply holds_reads. intros name read.
      eapply get_readable; eauto. eapply subset_incl; eauto.
    - rewrite IHq1, IHq2. erewrite !(visible_narrow cat allow) by eassumption.
      apply (only_schema _ _ (Join q1 q2 left_key right_key)).
    - rewrite aggregate_reads by now apply subset_incl.
      apply (only_schema _ _ (Aggregate _ groups measures)).
    - symmetry. now apply sort_reads, subset_incl.
    - symmetry. apply firstn_map.
  Qed.
End Invariant.

(** The rewritten plan gives just what the caller's own plan would give in a
    lake that had nothing but the caller's view. So it leaks nothing, and it
    also loses nothing. *)
Theorem rewrite_exact cat pol who rows db q q' :
  rewrite cat pol who q = Some q' ->
  run cat (filtered rows db) q' = run (narrow cat (pol who)) (view cat (pol who) rows db) q.
Proof.
  intros (c & H & ->)%rewrite_accepts. simpl. erewrite run_checked by eassumption.
  apply run_same_scans. intros r _. symmetry. apply restrict_twice.
Qed.

(** If two databases agree on the caller's view, row filters included, every
    accepted plan gives the same result on both. *)
Theorem noninterference cat pol who rows db1 db2 q q' :
  (forall r, view cat (pol who) rows db1 r = view cat (pol who) rows db2 r) ->
  rewrite cat pol who q = Some q' ->
  run cat (filtered rows db1) q' = run cat (filtered rows db2) q'.
Proof.
  intros agree accepts. rewrite !(rewrite_exact _ _ _ _ _ _ _ accepts).
  apply run_same_scans. intros r _. simpl. now rewrite agree.
Qed.

(** The next three say which changes leave a view as it is. *)

(** Adding or removing a row that fails the row filter. *)
Theorem hidden_rows_unseen cat allow rows (db1 db2 : database) r before x after :
  db1 r = before ++ x :: after -> db2 r = before ++ after -> holds (rows r) x = false ->
  view cat allow rows db1 r = view cat allow rows db2 r.
Proof.
  unfold view, filtered. intros -> -> hidden. rewrite !filter_app. simpl. now rewrite hidden.
Qed.

(** Changing cells outside the allowed columns, so long as the same rows pass. *)
Theorem hidden_columns_unseen cat allow rows (db1 db2 : database) r (change : row -> row) :
  db2 r = map change (db1 r) ->
  (forall x c, In c (allow r) -> get (change x) c = get x c) ->
  (forall x, holds (rows r) (change x) = holds (rows r) x) ->
  view cat allow rows db2 r = view cat allow rows db1 r.
Proof.
  unfold view, filtered. intros -> same_cells same_rows.
  rewrite (filter_of_map _ _ (holds (rows r))), map_map by auto.
  apply map_ext. intros x. apply map_ext_in. intros c [_ allowed]%In_keep. now rewrite same_cells.
Qed.

(** With overlapping grants and masks: changing any cell that is not released,
    or a masked one to a value with the same mask, so long as the same grants
    cover each row. *)
Theorem hidden_cells_unseen columns grants q mask t (change : row -> row) :
  (forall x g, In g grants -> holds (covers g) (change x) = holds (covers g) x) ->
  (forall x c, release columns grants q x c = Clear -> get (change x) c = get x c) ->
  (forall x c, release columns grants q x c = Masked -> mask c (get (change x) c) = mask c (get x c)) ->
  released columns grants q mask (map change t) = released columns grants q mask t.
Proof.
  intros same_cover same_clear same_masked.
  assert (same_grants : forall a b, (forall g, In g grants -> a g = b g) ->
            some_grant columns grants q a = some_grant columns grants q b).
  { clear. intros a b same. induction grants as [|g rest IH]; simpl in *; trivial. now rewrite same, IH by auto. }
  assert (same_rows : forall x, row_present columns grants q (change x) = row_present columns grants q x)
    by (intros; apply same_grants; auto).
  assert (same_given : forall how x c, given columns grants q how (change x) c = given columns grants q how x c)
    by (intros; apply same_grants; intros; now rewrite same_cover).
  unfold released. rewrite (filter_of_map _ _ (row_present columns grants q)), map_map by auto.
  apply map_ext. intros x. apply map_ext. intros c. f_equal. unfold shown.
  replace (release columns grants q (change x) c) with (release columns grants q x c)
    by (unfold release; now rewrite same_rows, !same_given).
  destruct (release columns grants q x c) eqn:how; auto.
Qed.
