(** The masks that the tests compare with the gateway's. The theorems hold for
    any mask. In Go: mask and bucket in gateway/internal/lower/view.go. *)

From Coq Require Import DecimalString.
From Postern Require Export Semantics.

Local Open Scope string_scope.

(** A value as a cast to text gives it. *)
Definition as_text (v : value) : value :=
  match v with
  | Boolean b => Text (if b then "true" else "false")
  | Number n => Text (NilZero.string_of_int (Z.to_int n))
  | Null | Text _ => v
  end.

Inductive mask_kind := First (n : nat) | Last (n : nat) | Bucket (width : Z).

(** A character is one byte here, so this is right for ASCII text only. *)
Definition apply_mask (m : mask_kind) (v : value) : value :=
  match m, v, as_text v with
  | First n, _, Text s =>
      Text (if Nat.ltb n (String.length s) then substring 0 n s ++ "****" else "****")
  | Last n, _, Text s =>
      Text (if Nat.ltb n (String.length s) then "****" ++ substring (String.length s - n) n s else "****")
  | Bucket width, Number n, _ => Number (n / width * width)
  | _, _, _ => Null
  end.
