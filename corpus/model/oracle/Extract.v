(** Turns the definitions into OCaml, as model.ml. Only Booleans, lists, options,
    pairs and strings map to OCaml's own; numbers stay Coq's. *)

From Coq Require Import Extraction ExtrOcamlBasic ExtrOcamlNativeString.
From Postern Require Import Paper Datalog Extracts Follow.

Extraction Blacklist String List.
Extraction "model.ml"
  rewrite policy_of schema relations touched filter_cols
  safe eval program_of right_column
  release run filtered
  view_columns run_on_view apply_mask
  means certain.
