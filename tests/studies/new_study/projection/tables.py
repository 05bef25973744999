import numpy as np
from centralpath.studies.projection.data import Projection

from centralpath.model.arrays import Floats
from centralpath.model.tables import Tables
from centralpath.studies.tables import summary


def projection_tables(study: Projection, x: Floats) -> Tables:
    distance = float(np.linalg.norm(x - study.point))
    return {"summary": summary(distance=distance), "coordinate": {"point": study.point, "nearest": x}}
