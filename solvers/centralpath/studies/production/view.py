"""Report cards for a production study: bar charts of output and marginal cost."""

from collections.abc import Iterator

from centralpath.model.tables import Tables
from centralpath.report.drawing import bar_chart
from centralpath.report.markup import card, note
from centralpath.studies.production.data import Production


def cards(study: Production, tables: Tables) -> Iterator[str]:
    if "output" not in (machine := tables.get("machine", {})):
        names = study.machines or ()
        text = f"They add up to {study.capacity.sum():.6g}, and the minimums to {study.minimum.sum():.6g}."
        picture = bar_chart("capacity", names, study.capacity)
        yield card("Capacities", picture, note(f"{text} The demand is {study.demand:.6g}."))
        return
    names = machine["machine"].tolist()
    output = bar_chart("output", names, machine["output"], limits=study.capacity)
    yield card("Output", output, note("The pale bars are the capacities."))
    price = tables["summary"]["marginal_price"][0]
    text = f"Every machine that is between its limits runs at the marginal price, {price:.6g}."
    yield card("Marginal cost", bar_chart("marginal cost", names, machine["marginal_cost"]), note(text))
