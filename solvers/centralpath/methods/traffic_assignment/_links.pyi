from centralpath.methods.traffic_assignment.settings import AssignmentSettings
from centralpath.model.arrays import Floats

class LinkCosts:
    def __init__(
        self,
        fixed: Floats,
        scale: Floats,
        capacity: Floats,
        power: Floats,
        are_queues: bool,
        settings: AssignmentSettings,
    ) -> None: ...
    def set_flows(self, flow: Floats) -> None: ...
    def flows(self) -> Floats: ...
