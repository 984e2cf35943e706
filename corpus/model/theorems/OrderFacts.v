(** Lemmas about order: which operators forget the order of their input. *)

From Coq Require Import OrderedTypeEx Permutation.
From Postern Require Export RowFacts.

(** * Values *)

Lemma total_order_flip a b : total_order b a = CompOpp (total_order a b).
Proof.
  destruct a as [|[]|x|x], b as [|[]|y|y]; trivial.
  - apply Z.compare_antisym.
  - apply String.compare_antisym.
Qed.

Lemma total_order_eq a b : total_order a b = Eq -> a = b.
Proof.
  destruct a as [|[]|x|x], b as [|[]|y|y]; try easy.
  - now intros ->%Z.compare_eq.
  - now intros ->%String.compare_eq_iff.
Qed.

Lemma total_order_trans a b c : total_order a b = Lt -> total_order b c = Lt -> total_order a c = Lt.
Proof.
  destruct a as [|[]|x|x], b as [|[]|y|y], c as [|[]|z|z]; try easy.
  - apply Z.lt_trans.
  - intros first%String_as_OT.cmp_lt second%String_as_OT.cmp_lt.
    apply String_as_OT.cmp_lt. eapply String_as_OT.lt_trans; eauto.
Qed.

Lemma rank_flip key a b : rank key b a = CompOpp (rank key a b).
Proof. unfold rank. destruct a, b, (descending key); trivial; apply total_order_flip. Qed.

Lemma rank_eq key a b : rank key a b = Eq -> a = b.
Proof. unfold rank. destruct a, b, (descending key); try easy; now intros same%total_order_eq. Qed.

Lemma rank_trans key a b c : rank key a b = Lt -> rank key b c = Lt -> rank key a c = Lt.
Proof. unfold rank. destruct a, b, c, (descending key); try easy; eauto using total_order_trans. Qed.

(** * Rows *)

Lemma in_order_total keys x y : in_order keys x y = false -> in_order keys y x = true.
Proof.
  induction keys as [|key keys IH]; simpl; [easy|].
  rewrite (rank_flip key (get x _) (get y _)). now destruct (rank key (get x _) (get y _)).
Qed.

Lemma in_order_trans keys x y z :
  in_order keys x y = true -> in_order keys y z = true -> in_order keys x z = true.
Proof.
  induction keys as [|key keys IH]; simpl; trivial.
  destruct (rank key (get x _) (get y _)) eqn:first; [| |easy].
  - apply rank_eq in first as ->. destruct (rank key _ _); auto.
  - destruct (rank key (get y _) (get z _)) eqn:second; [| |easy].
    + apply rank_eq in second as <-. now rewrite first.
    + now rewrite (rank_trans _ _ _ _ first second).
Qed.

Lemma tie_same_cells keys x y : in_order keys x y = true -> in_order keys y x = true ->
  forall c, In c (map sort_column keys) -> get x c = get y c.
Proof.
  induction keys as [|key keys IH]; simpl; [easy|].
  rewrite (rank_flip key (get x _) (get y _)).
  destruct (rank key (get x _) (get y _)) eqn:result; try easy.
  intros forth back c [<-|later]; eauto using rank_eq.
Qed.

(** * Sorting *)

Lemma sort_no_keys t : sort [] t = t.
Proof. induction t as [|x t IH]; simpl; trivial. rewrite IH. now destruct t. Qed.

Lemma insert_permutes keys x t : Permutation (insert keys x t) (x :: t).
Proof.
  induction t as [|y t IH]; simpl; trivial.
  destruct (in_order keys x y); trivial. rewrite IH. apply perm_swap.
Qed.

Lemma sort_permutes keys t : Permutation (sort keys t) t.
Proof. induction t as [|x t IH]; simpl; trivial. now rewrite insert_permutes, IH. Qed.

Lemma insert_before keys x y t : in_order keys y x = false ->
  insert keys x (insert keys y t) = insert keys y (insert keys x t).
Proof.
  intros back. pose proof (in_order_total _ _ _ back) as forth.
  induction t as [|z t IH]; simpl; [now rewrite forth, back|].
  destruct (in_order keys y z) eqn:second.
  - rewrite (in_order_trans _ _ _ _ forth second). simpl. now rewrite forth, back, second.
  - destruct (in_order keys x z) eqn:first; simpl; now rewrite first, ?back, second, ?IH.
Qed.

(** If only equal rows tie, the order of the input does not show in the output. *)
Lemma sort_forgets_order keys t u : Permutation t u ->
  (forall x y, In x t -> In y t -> in_order keys x y = true -> in_order keys y x = true -> x = y) ->
  sort keys t = sort keys u.
Proof.
  induction 1 as [|x t u _ IH|x y t|t u v first IH1 _ IH2]; simpl; intros ties; trivial.
  - rewrite IH; auto.
  - destruct (in_order keys x y) eqn:forth; [|now apply insert_before].
    destruct (in_order keys y x) eqn:back; [|symmetry; now apply insert_before].
    now rewrite (ties x y) by auto.
  - rewrite IH1 by trivial. apply IH2. intros x y. rewrite <- first. apply ties.
Qed.

Fixpoint sorted (keys : list sort_key) (t : table) : Prop :=
  match t with
  | [] => True
  | x :: rest => (forall y, In y rest -> in_order keys x y = true) /\ sorted keys rest
  end.

Lemma insert_sorted keys x t : sorted keys t -> sorted keys (insert keys x t).
Proof.
  induction t as [|y t IH]; simpl; [easy|]. intros [first rest].
  destruct (in_order keys x y) eqn:place; simpl; split; auto.
  - intros z [<-|later]; eauto using in_order_trans.
  - intros z. rewrite insert_permutes. intros [<-|later]; auto using in_order_total.
Qed.

Lemma sort_sorted keys t : sorted keys (sort keys t).
Proof. induction t; simpl; auto using insert_sorted. Qed.

Lemma insert_first keys x t : (forall y, In y t -> in_order keys x y = true) -> insert keys x t = x :: t.
Proof. destruct t; simpl; trivial. intros first. now rewrite first by auto. Qed.

Lemma filter_insert keys p x t : sorted keys t ->
  filter p (insert keys x t) = if p x then insert keys x (filter p t) else filter p t.
Proof.
  induction t as [|y t IH]; [easy|]. intros [first rest]. cbn [insert].
  destruct (in_order keys x y) eqn:place.
  - rewrite insert_first; trivial. intros z [[<-|later] _]%filter_In; eauto using in_order_trans.
  - simpl. rewrite IH by trivial. destruct (p x), (p y); simpl; now rewrite ?place.
Qed.

Lemma filter_sort keys p t : filter p (sort keys t) = sort keys (filter p t).
Proof.
  induction t as [|x t IH]; simpl; trivial.
  rewrite filter_insert, IH by apply sort_sorted. now destruct (p x).
Qed.

(** * Filters and aggregates *)

Lemma filter_permutation {A} (p : A -> bool) t u : Permutation t u -> Permutation (filter p t) (filter p u).
Proof.
  induction 1; simpl; eauto using perm_trans.
  - destruct (p x); auto.
  - destruct (p x), (p y); auto using perm_swap.
Qed.

Section Choice.
  (** [choose] gives whichever of two values is [before] the other, as [least] does. *)
  Context (choose : value -> value -> value) (before : value -> value -> Prop).
  Context (chooses : forall a b, choose a b = a /\ before a b \/ choose a b = b /\ before b a).
  Context (transitive : forall a b c, before a b -> before b c -> before a c).
  Context (antisymmetric : forall a b, before a b -> before b a -> a = b).

  Lemma chosen_is_first v rest :
    In (fold_right choose v rest) (v :: rest) /\
    forall other, In other (v :: rest) -> before (fold_right choose v rest) other.
  Proof.
    assert (reflexive : forall a, before a a) by (intros a; now destruct (chooses a a)).
    induction rest as [|w rest [found first]]; simpl in *.
    - split; auto. now intros ? [<-|[]].
    - destruct (chooses w (fold_right choose v rest)) as [[-> earlier]|[-> earlier]].
      all: split; [tauto|]; intros other [<-|[<-|later]]; eauto.
  Qed.

  Lemma choice_forgets_order v t w u :
    Permutation (v :: t) (w :: u) -> fold_right choose v t = fold_right choose w u.
  Proof.
    intros same. destruct (chosen_is_first v t) as [in_t first_t], (chosen_is_first w u) as [in_u first_u].
    apply antisymmetric; [apply first_t; now rewrite same|apply first_u; now rewrite <- same].
  Qed.
End Choice.

Definition at_most (a b : value) : Prop := total_order a b <> Gt.

Lemma at_most_trans a b c : at_most a b -> at_most b c -> at_most a c.
Proof.
  unfold at_most. destruct (total_order a b) eqn:first; [now apply total_order_eq in first as ->| |easy].
  destruct (total_order b c) eqn:second; [apply total_order_eq in second as <-; congruence| |easy].
  now rewrite (total_order_trans _ _ _ first second).
Qed.

Lemma at_most_antisym a b : at_most a b -> at_most b a -> a = b.
Proof.
  unfold at_most. rewrite (total_order_flip a b).
  destruct (total_order a b) eqn:result; try easy. auto using total_order_eq.
Qed.

Lemma summarize_forgets_order f t u : Permutation t u -> summarize f t = summarize f u.
Proof.
  intros same%(filter_permutation (fun v => match v with Null => false | _ => true end)).
  unfold summarize. revert same. generalize (filter (fun v => match v with Null => false | _ => true end) t).
  generalize (filter (fun v => match v with Null => false | _ => true end) u). clear. intros u t same.
  set (add := fun v sum => match v with Number n => (n + sum)%Z | _ => sum end).
  assert (total : fold_right add 0%Z t = fold_right add 0%Z u).
  { induction same as [| |[] []|]; simpl; try congruence. ring. }
  rewrite total, (Permutation_length same).
  destruct t as [|v t], u as [|w u]; trivial; try now apply Permutation_length in same.
  destruct f; trivial.
  - apply (choice_forgets_order least at_most); eauto using at_most_trans, at_most_antisym.
    intros a b. unfold least, at_most. rewrite (total_order_flip a b).
    destruct (total_order a b); [left|left|right]; easy.
  - apply (choice_forgets_order greatest (fun a b => at_most b a)); eauto using at_most_trans, at_most_antisym.
    intros a b. unfold greatest, at_most. rewrite (total_order_flip a b).
    destruct (total_order a b); [right|right|left]; easy.
Qed.

Lemma aggregate_permutation groups measures t u :
  Permutation t u -> Permutation (aggregate groups measures t) (aggregate groups measures u).
Proof.
  intros same. unfold aggregate. erewrite map_ext.
  - apply Permutation_map. destruct (empty groups); trivial.
    apply NoDup_Permutation; try apply NoDup_nodup. intros key. now rewrite !nodup_In, same.
  - intros key. simpl. f_equal. apply map_ext. intros m. f_equal.
    now apply summarize_forgets_order, Permutation_map, filter_permutation.
Qed.
