"""The values that each string option allows. This imports no numpy, so that `--help` can list them."""

from centralpath.model.methods import METHODS

CHOICES = {
    "method": ("auto", *METHODS),
    "kkt": ("auto", "normal", "dual-normal", "augmented"),
    "factorization": ("auto", "ldl", "cholmod"),
    "ordering": ("auto", "amd", "metis"),
    "hessian": ("auto", "exact", "finite-difference", "bfgs", "psb"),
    "phase_one": ("basic", "sum"),
}
