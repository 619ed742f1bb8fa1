"""For each statement in the manual's map of the paper, the test that checks it."""

TESTS = {
    "The group law": (
        "groups/test_algebra.py",
        "test_elements_follow_the_group_law",
    ),
    "Z(G) = G', and the matrices over GF(p)": (
        "theory/test_theory.py",
        "test_center_commutators_and_matrices",
    ),
    "S_H, abelian and normal subgroups (lemmas 2 to 4)": (
        "groups/test_algebra.py",
        "test_a_subgroup_agrees_with_brute_force",
    ),
    "Conjugation": (
        "theory/test_theory.py",
        "test_conjugacy_classes",
    ),
    "The complement, the stabilizer and lemma 1": (
        "theory/test_theory.py",
        "test_complements_normalizers_and_conjugates",
    ),
    "H₀ (lemma 5)": (
        "theory/test_theory.py",
        "test_h0_and_the_conjugating_element",
    ),
    "Coset states": (
        "theory/test_theory.py",
        "test_the_circuit_prepares_a_random_coset_state",
    ),
    "Weak Fourier sampling": (
        "theory/test_theory.py",
        "test_sampling_circuits_have_their_exact_laws",
    ),
    "Strong Fourier sampling": (
        "theory/test_theory.py",
        "test_counts_are_keyed_like_the_laws",
    ),
    "Irreps, characters, ρ(H) and its rank": (
        "theory/test_theory.py",
        "test_irreps_characters_and_projectors",
    ),
    "The Clebsch-Gordan transform": (
        "gates/test_gates.py",
        "test_clebsch_gordan",
    ),
    "Label change": (
        "theory/test_theory.py",
        "test_u_alpha_changes_the_label_and_u_cg_splits_the_product",
    ),
    "Steps 1 to 4": (
        "methods/test_paper.py",
        "test_the_outcomes_have_the_papers_law",
    ),
    "Steps 1 to 5": (
        "methods/test_methods.py",
        "test_each_method_finds_every_subgroup",
    ),
    "The same on stand-ins": (
        "methods/test_rounds.py",
        "test_whole_circuits_follow_the_paper_and_the_staged_engine",
    ),
    "p = 2": (
        "methods/test_rounds.py",
        "test_the_abelian_stage_measures_the_signs",
    ),
    "Theorem 1: O(n) queries": (
        "solver/test_solve.py",
        "test_mean_queries_are_near_the_least_possible",
    ),
    "Theorem 1: polynomial in log p": (
        "methods/test_arithmetic_round.py",
        "test_its_size_is_polynomial_in_log_p",
    ),
    "ρ(H) projects onto a code": (
        "interop/test_solve_from_other_tools.py",
        "test_codes_on_aer_with_their_signs",
    ),
    "The column register holds a code state": (
        "states/test_learn.py",
        "test_qudit_states_against_brute_force",
    ),
    "The recursive QFT": (
        "gates/test_opening.py",
        "test_the_recursive_qft_is_the_papers_matrix",
    ),
    "The figure": (
        "gates/test_gates.py",
        "test_the_papers_construction_has_the_gates_of_its_figure",
    ),
    "Theorem 2 on this group": (
        "theory/test_semidirect.py",
        "test_theorem_2_gives_u_alpha_on_the_weyl_heisenberg_group",
    ),
    "Theorem 2 on Z_pⁿ ⋊ Z_p": (
        "theory/test_semidirect.py",
        "test_theorem_2_on_a_jordan_block",
    ),
    "Theorem 2 on the affine group": (
        "theory/test_semidirect.py",
        "test_on_the_affine_group_only_the_identity_extends",
    ),
}
