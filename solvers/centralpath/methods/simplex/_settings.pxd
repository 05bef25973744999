"""The fields of `settings.SimplexSettings` that the kernels read. They are documented there."""

cdef struct KernelSettings:
    int max_rejected_pivots, max_degenerate_steps
    double min_edge_weight, max_devex_weight, max_bound_flip, flip_pivot_fraction, breakpoint_growth
    double pivot_error, fresh_pivot_error, min_updated_pivot
    double lu_threshold, safe_lu_threshold, singular_pivot
    int markowitz_search_limit, max_updates
    double factor_entry_work, update_entry_work, poll_work
    double min_push_pivot, min_ranging_pivot
