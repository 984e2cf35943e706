(** Lemmas about views and extracts, on which ExtractTheorems.v rests. *)

From Postern Require Export CheckFacts OrderFacts Hidden.
From Postern Require Import Noninterference.

(** * Tables that are alike have one view *)

Section View.
  Context (a : access).
  Local Notation for_request f := (f (stored_columns a) (in_force a) (asked a)).

  Lemma some_grant_iff has : for_request some_grant has = true <-> exists g, counted a g /\ has g = true.
  Proof.
    unfold some_grant, counted. rewrite existsb_exists.
    split; intros [g found]; exists g; destruct (counts _ _ g), (has g); tauto.
  Qed.

  Lemma some_grant_ext one other :
    (forall g, counted a g -> one g = other g) -> for_request some_grant one = for_request some_grant other.
  Proof.
    intros same. apply eq_true_iff_eq. rewrite !some_grant_iff.
    split; intros (g & counts & has); exists g; split; trivial; now rewrite <- has, same.
  Qed.

  Lemma hidden_row_absent x : hidden_row a x -> for_request row_present x = false.
  Proof. intros hidden. apply not_true_is_false. intros (g & counts & has)%some_grant_iff. now apply (hidden g). Qed.

  (** A cell that is shown in any form has a grant behind it. *)
  Lemma release_granted x c :
    match for_request release x c with
    | Clear => granted_cell a clear_columns x c
    | Masked => granted_cell a masked_columns x c
    | Blank | Absent => True
    end.
  Proof.
    unfold release, column_present, granted_cell.
    destruct (row_present _ _ _ _), (permitted _ _ c), (some_grant _ _ _ _); simpl; trivial.
    destruct (given _ _ _ clear_columns x c) eqn:how; [|clear how; destruct (given _ _ _ _ x c) eqn:how; trivial].
    all: apply some_grant_iff in how as (g & counts & [has listed%mem_In]%andb_true_iff); eauto 6.
  Qed.

  Lemma alike_present x y : rows_alike a x y -> for_request row_present x = for_request row_present y.
  Proof. intros alike. apply some_grant_ext, alike. Qed.

  Lemma alike_shown x y c :
    rows_alike a x y -> for_request shown (mask_of a) x c = for_request shown (mask_of a) y c.
  Proof.
    intros alike.
    assert (same_given : forall how, for_request given how x c = for_request given how y c).
    { intros how. apply some_grant_ext. intros g counts. now rewrite (same_grants _ _ _ alike). }
    unfold shown. replace (for_request release y c) with (for_request release x c).
    - pose proof (release_granted x c) as granted.
      destruct (for_request release x c); trivial; now apply alike.
    - unfold release. now rewrite (alike_present _ _ alike), !same_given.
  Qed.

  Lemma alike_view t u : tables_alike a t u -> view_rows a t = view_rows a u.
  Proof.
    intros alike. unfold view_rows, released. f_equal.
    induction alike as [|x t u hidden _ IH|y t u hidden _ IH|x y t u rows _ IH]; simpl; trivial.
    1-2: now rewrite hidden_row_absent.
    rewrite (alike_present _ _ rows). destruct (row_present _ _ _ y); trivial.
    simpl. f_equal; trivial. apply map_ext. intros c. now rewrite (alike_shown _ _ _ rows).
  Qed.

  Lemma view_permutation t u : Permutation t u -> Permutation (view_rows a t) (view_rows a u).
  Proof. intros same. now apply Permutation_map, Permutation_map, filter_permutation. Qed.

  Lemma counted_reaches s g : In s (sinks (asked a)) -> counted a g -> may_reach s g.
  Proof.
    unfold counted, counts, may_reach. rewrite !andb_true_iff. intros named (_ & [flows _] & _).
    destruct (flows_to g); trivial. now apply (proj1 (subset_incl _ _) flows).
  Qed.

  Lemma kept_not_granted s x c : In s (sinks (asked a)) -> kept_from a s x c ->
    ~ granted_cell a clear_columns x c /\ ~ granted_cell a masked_columns x c.
  Proof.
    intros named kept. split; intros (_ & g & counts & has & listed).
    all: apply (kept g); auto using counted_reaches; [apply counts|apply in_or_app; auto].
  Qed.
End View.

(** * What a plan on the view computes *)

Lemma run_same_catalog cat1 cat2 db q : (forall r, cat1 r = cat2 r) -> run cat1 db q = run cat2 db q.
Proof. intros same. induction q; simpl; now rewrite ?same, ?IHq, ?IHq1, ?IHq2. Qed.

Lemma keep_filter p names : keep names (filter p names) = filter p names.
Proof. apply filter_ext_in. intros n found. apply eq_true_iff_eq. rewrite mem_In, filter_In. tauto. Qed.

(** The plan as it is written, in a lake that holds nothing but the view. *)
Definition run_plainly (a : access) (q : plan) (t : table) : table :=
  run (fun _ => view_columns a) (fun _ => view_rows a t) q.

Lemma run_on_view_plainly a q t result : run_on_view a q t = Some result -> result = run_plainly a q t.
Proof.
  unfold run_on_view. destruct (rewrite _ _ _ q) eqn:accepts; [|easy]. intros [= <-].
  apply rewrite_accepts in accepts as (c & checks & ->). simpl. erewrite run_checked by eassumption.
  apply run_same_catalog. intros r. apply keep_filter.
Qed.

(** Whether a plan is refused does not depend on the rows. *)
Lemma run_on_view_same a q t u :
  (valid q = true -> run_plainly a q t = run_plainly a q u) -> run_on_view a q t = run_on_view a q u.
Proof.
  intros same. pose proof (run_on_view_plainly a q t) as on_t. pose proof (run_on_view_plainly a q u) as on_u.
  unfold run_on_view, rewrite in *. destruct (valid q); trivial. destruct (check _ _ q); trivial.
  now rewrite (on_t _ eq_refl), (on_u _ eq_refl), same.
Qed.

Lemma run_with_order cat db keys q : run cat db (with_order keys q) = sort keys (run cat db q).
Proof. destruct keys; trivial. symmetry. apply sort_no_keys. Qed.

(** * A pushed condition *)

Lemma holds_and terms x : holds (And terms) x = forallb (fun p => holds p x) terms.
Proof.
  unfold holds. simpl. induction terms as [|p terms IH]; simpl; trivial. rewrite <- IH.
  now destruct (truth x p) as [[]|], (fold_right _ _ _) as [[]|].
Qed.

Lemma holds_or terms x : holds (Or terms) x = existsb (fun p => holds p x) terms.
Proof.
  unfold holds. simpl. induction terms as [|p terms IH]; simpl; trivial. rewrite <- IH.
  now destruct (truth x p) as [[]|], (fold_right _ _ _) as [[]|].
Qed.

Lemma any_scan_holds scans s x : In s scans -> incl (pushed_conjuncts s) (conjuncts s) ->
  holds (And (conjuncts s)) x = true -> holds (any_scan scans) x = true.
Proof.
  intros listed some. unfold any_scan. rewrite holds_or, existsb_exists, holds_and, forallb_forall.
  intros all. exists (And (pushed_conjuncts s)). split; [apply in_map_iff; eauto|].
  rewrite holds_and, forallb_forall. auto.
Qed.

Lemma filter_implied {A} (strong weak : A -> bool) items :
  (forall x, strong x = true -> weak x = true) -> filter strong (filter weak items) = filter strong items.
Proof.
  intros implies. induction items as [|x items IH]; simpl; trivial.
  destruct (weak x) eqn:passes; simpl; rewrite IH; trivial.
  destruct (strong x) eqn:needed; trivial. apply implies in needed. congruence.
Qed.

(** A condition that follows from the query's own leaves no trace once that is applied. *)
Lemma filter_extract a pushed own columns t result :
  extract a (only_where pushed columns) t = Some result ->
  incl (reads own) columns ->
  (forall x, holds own x = true -> holds pushed x = true) ->
  filter (holds own) result =
  map (only columns) (sort (tie_breakers a columns) (run_plainly a (Filter (Scan ""%string) own) t)).
Proof.
  intros ->%run_on_view_plainly within implies. unfold run_plainly, extract_plan. simpl.
  rewrite run_with_order, (filter_of_map _ _ (holds own)), filter_sort.
  - simpl. now rewrite filter_implied.
  - intros x _. apply holds_reads. auto using get_kept.
Qed.

(** * A hidden order *)

(** Two cells of one name, if the row has such, hold one value. *)
Definition consistent (x : row) : Prop := restrict (map fst x) x = x.

Lemma restrict_consistent columns x : consistent (restrict columns x).
Proof. unfold consistent. rewrite names_restrict. apply map_ext_in. intros c found. now rewrite get_restrict. Qed.

Lemma distinct_consistent x : distinct (map fst x) = true -> consistent x.
Proof.
  unfold consistent. induction x as [|[name v] x IH]; simpl; trivial.
  intros [fresh%negb_true_iff%mem_not_In rest]%andb_true_iff. rewrite String.eqb_refl. f_equal.
  transitivity (restrict (map fst x) x); auto. apply map_ext_in. intros c found. simpl.
  destruct (String.eqb_spec c name); now subst.
Qed.

Lemma only_same_cells names x y : consistent x -> consistent y -> map fst x = map fst y ->
  (forall c, In c names -> get x c = get y c) -> only names x = only names y.
Proof.
  intros whole_x whole_y same_names same. rewrite <- whole_x, <- whole_y, !only_restrict, same_names.
  apply map_ext_in. intros c [_ found]%In_keep. now rewrite same.
Qed.

Lemma only_within small large x : incl small large -> only small (only large x) = only small x.
Proof. intros within. apply filter_implied. intros cell. rewrite !mem_In. auto. Qed.

(** Rows that tie on all the keys have the same cells in the columns among those keys. *)
Lemma sorted_columns_forget_order keys names columns t u :
  Permutation t u ->
  incl columns (map sort_column keys) ->
  (forall x, In x t -> consistent x /\ map fst x = names) ->
  map (only columns) (sort keys t) = map (only columns) (sort keys u).
Proof.
  intros same within shaped. set (keyed := map sort_column keys) in *.
  rewrite <- !(map_ext _ _ (fun x => only_within columns keyed x within)).
  rewrite <- !(map_map (only keyed) (only columns)).
  rewrite <- (sort_reads keyed keys t), <- (sort_reads keyed keys u) by apply incl_refl.
  f_equal. apply sort_forgets_order; [now apply Permutation_map|].
  intros ? ? (x & <- & [whole_x names_x]%shaped)%in_map_iff (y & <- & [whole_y names_y]%shaped)%in_map_iff.
  rewrite !in_order_reads by apply incl_refl. intros forth back.
  apply only_same_cells; [trivial..|congruence|now apply tie_same_cells].
Qed.

Section Grouped.
  Context (a : access) (p : pushdown).

  Definition before_sort : plan := with_grouping (pushed_grouping p) (Filter (Scan ""%string) (pushed_where p)).

  Lemma before_sort_permutation t u :
    Permutation t u -> Permutation (run_plainly a before_sort t) (run_plainly a before_sort u).
  Proof.
    intros same. unfold run_plainly, before_sort. destruct (pushed_grouping p); simpl.
    all: auto 6 using filter_permutation, aggregate_permutation, Permutation_map, view_permutation.
  Qed.

  Lemma before_sort_valid : valid (extract_plan a p) = true -> valid before_sort = true.
  Proof.
    unfold extract_plan. fold before_sort. destruct (pushed_limit p), (pushed_order p ++ _); trivial.
  Qed.

  Lemma before_sort_consistent t x : valid before_sort = true -> In x (run_plainly a before_sort t) -> consistent x.
  Proof.
    unfold run_plainly, before_sort. destruct (pushed_grouping p).
    - intros well_formed names%run_schema. apply distinct_consistent. unfold column in *. rewrite names.
      simpl in *. rewrite !andb_true_iff in well_formed. tauto.
    - intros _ [(y & <- & _)%in_map_iff _]%filter_In. apply restrict_consistent.
  Qed.
End Grouped.
