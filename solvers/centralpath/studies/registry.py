"""The registry of case studies, collected from the manifests of the folders beside this file.

Importing it loads neither numpy nor a solver.
"""

from importlib import import_module
from pathlib import Path

from centralpath.studies.manifest import LazyReference, Manifest

_FOLDERS = sorted(file.parent.name for file in Path(__file__).parent.glob("*/__init__.py"))
_PACKAGES = [import_module(f"centralpath.studies.{folder}") for folder in _FOLDERS]
# A folder without a manifest holds code that several studies share.
_MANIFESTS: list[Manifest] = [package.MANIFEST for package in _PACKAGES if hasattr(package, "MANIFEST")]

STUDY_KINDS = {name: kind for manifest in _MANIFESTS for name, kind in manifest.kinds.items()}
STUDY_COMMANDS = {name: module for manifest in _MANIFESTS for name, module in manifest.commands.items()}
STUDY_FORMATS = {suffix: entry for manifest in _MANIFESTS for suffix, entry in manifest.formats.items()}
PUBLIC_NAMES = {name: target for manifest in _MANIFESTS for name, target in manifest.exports.items()}
PUBLIC_NAMES["Study"] = LazyReference("centralpath.model.study", "Study")
PUBLIC_NAMES["export_tables"] = LazyReference("centralpath.formats.export", "export_tables")
