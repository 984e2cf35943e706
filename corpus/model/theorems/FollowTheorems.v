(** A list of keys stands in exactly for a table that a filter follows, and that
    table has no other effect. *)

From Postern Require Import Follow.

Lemma passes_and b s t : passes b (and3 s t) = passes b s && passes b t.
Proof. now destruct b, s as [[]|], t as [[]|]. Qed.

Lemma passes_or b s t : passes b (or3 s t) = passes b s || passes b t.
Proof. now destruct b, s as [[]|], t as [[]|]. Qed.

Lemma passes_not b t : passes b (not3 t) = negb (passes (negb b) t).
Proof. now destruct b, t as [[]|]. Qed.

Lemma passes_keys b v key (wanted : row -> bool) (inner : row -> option bool) rows :
  (forall y, wanted y = passes b (inner y)) ->
  passes b (fold_right or3 (Some false) (map (test EQ v) (map (fun y => get y key) (filter wanted rows))))
  = passes b (fold_right or3 (Some false) (map (fun y => and3 (test EQ v (get y key)) (inner y)) rows)).
Proof.
  intros same. induction rows as [|y rest IH]; trivial. cbn [filter map fold_right].
  rewrite passes_or, passes_and, <- same, <- IH. destruct (wanted y); cbn [map fold_right].
  - now rewrite passes_or, andb_true_r.
  - now rewrite andb_false_r.
Qed.

Lemma null_matches_nothing keys : passes false (fold_right or3 (Some false) (map (test EQ Null) keys)) = false.
Proof. induction keys; trivial. cbn [map fold_right]. now rewrite passes_or, IHkeys. Qed.

Lemma fill_passes db f : forall b x, passes b (truth x (fill db b f)) = passes b (means db f x).
Proof.
  induction f as [p|c r key inner IH|f IHf g IHg|f IHf g IHg|f IH]; intros b x; cbn [fill means]; trivial.
  - pose proof (passes_keys b (get x c) key _ _ (filter (has_value key) (db r)) (IH b)) as keys.
    unfold has_value at 2 3. destruct b; cbn [truth map fold_right].
    + rewrite !passes_or. unfold has_value in *. destruct (get x c); cbn [passes orb].
      all: rewrite ?orb_true_r, ?orb_false_r; trivial.
    + unfold has_value in *. destruct (get x c); trivial. apply null_matches_nothing.
  - cbn [truth map fold_right]. now rewrite !passes_and, IHf, IHg, andb_true_r.
  - cbn [truth map fold_right]. now rewrite !passes_or, IHf, IHg, orb_false_r.
  - cbn [truth]. now rewrite !passes_not, IH.
Qed.

(** The filled-in filter covers just the rows for which the policy's own is true. *)
Theorem follow_exact db f x : holds (fill db false f) x = certain (means db f x).
Proof.
  assert (same : forall t, certain t = passes false t) by now intros [[]|].
  unfold holds. rewrite !same. apply fill_passes.
Qed.

(** A row whose own cell is NULL is covered by neither [in] nor [not in]. *)
Theorem null_follows_nothing db c r key inner x :
  get x c = Null ->
  holds (fill db false (InTable c r key inner)) x = false /\
  holds (fill db false (Negated (InTable c r key inner))) x = false.
Proof. intros null. rewrite !follow_exact. cbn [means]. unfold has_value. now rewrite null. Qed.

(** A grant that follows a missing table, or reads a missing column of one, might as well not be there. *)
Theorem missing_table_gives_nothing cat db g before after a :
  can_follow cat (only_rows g) = false -> under cat db (before ++ g :: after) a = under cat db (before ++ after) a.
Proof. intros missing. unfold under. rewrite !filter_app. cbn [filter]. now rewrite missing. Qed.

Lemma same_reads db1 db2 f : forall b, reads (fill db1 b f) = reads (fill db2 b f).
Proof.
  induction f as [p|c r key inner _|f IHf g IHg|f IHf g IHg|f IH]; intros b; cbn; trivial.
  - now destruct b.
  - now rewrite IHf, IHg.
  - now rewrite IHf, IHg.
Qed.

Section Unseen.
  Context (db1 db2 : database) (columns : list column) (q : request) (grants : list following).

  Lemma same_some_grant (has : active -> bool) :
    (forall g, In g grants -> has (filled db1 g) = has (filled db2 g)) ->
    some_grant columns (map (filled db1) grants) q has = some_grant columns (map (filled db2) grants) q has.
  Proof.
    unfold some_grant. induction grants as [|g rest IH]; intros same; trivial. cbn [map existsb].
    rewrite IH, same by auto with datatypes. unfold counts. cbn [filled covers]. now rewrite (same_reads db1 db2).
  Qed.

  Lemma same_columns c :
    column_present columns (map (filled db1) grants) q c = column_present columns (map (filled db2) grants) q c.
  Proof. unfold column_present. now rewrite same_some_grant. Qed.

  Lemma same_released mask t :
    (forall g x, In g grants -> In x t -> certain (means db1 (only_rows g) x) = certain (means db2 (only_rows g) x)) ->
    released columns (map (filled db1) grants) q mask t = released columns (map (filled db2) grants) q mask t.
  Proof.
    intros same. unfold released.
    assert (covered : forall g x, In g grants -> In x t -> holds (covers (filled db1 g)) x = holds (covers (filled db2 g)) x).
    { intros. cbn [filled covers]. rewrite !follow_exact. auto. }
    assert (present : forall x, In x t ->
              row_present columns (map (filled db1) grants) q x = row_present columns (map (filled db2) grants) q x).
    { intros. apply same_some_grant. auto. }
    rewrite (filter_ext_in _ _ _ present), (filter_ext _ _ same_columns).
    apply map_ext_in. intros x [stored _]%filter_In. apply map_ext. intros c.
    unfold shown, release, given. rewrite (present _ stored), same_columns.
    now rewrite !same_some_grant by (intros g listed; now rewrite (covered _ _ listed stored)).
  Qed.
End Unseen.

(** The tables that are followed may differ in any way. As long as the same rows of
    the granted table pass each filter, its extract is the same. *)
Theorem followed_tables_unseen cat db1 db2 grants a p t :
  (forall g x, In g grants -> In x t -> certain (means db1 (only_rows g) x) = certain (means db2 (only_rows g) x)) ->
  extract (under cat db1 grants a) p t = extract (under cat db2 grants a) p t.
Proof.
  intros same. unfold extract, run_on_view, view_rows, view_columns, retype, extract_plan, tie_breakers.
  cbn [under stored_columns in_force asked mask_of text_columns order_hidden].
  rewrite (filter_ext _ _ (same_columns db1 db2 _ _ _)), (same_released db1 db2); trivial.
  intros g x [listed _]%filter_In. auto.
Qed.
