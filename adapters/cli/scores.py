"""`stormtwin scores`: the finished drills, over time."""

from dataclasses import asdict
from typing import Annotated

import typer

from adapters.app.defaults import DEFAULT_DB
from adapters.cli.options import Db, Json
from adapters.cli.output import print_json, say, say_table
from twin.errors import did_you_mean


def scores(
    trainee: Annotated[
        str | None, typer.Argument(metavar="TRAINEE", help="Only this trainee's.")
    ] = None,
    db: Db = DEFAULT_DB,
    as_json: Json = False,
) -> None:
    """List the scores of finished drills, oldest first."""
    from adapters.app.drills import stored_scores
    from storage import Store

    with Store(db, create=False) as store:
        every, name = stored_scores(store), store.database.name
    found = [s for s in every if not trainee or (s.trainee or "").casefold() == trainee.casefold()]
    if as_json:
        print_json({"scores": [asdict(score) for score in found]})
    elif found:
        rows = [
            [
                f"{each.recorded_at:%Y-%m-%d %H:%M}",
                each.trainee or "",
                f"{each.score:.1f}",
                each.name + " (rewound)" * each.rewound,
                each.run,
            ]
            for each in found
        ]
        say_table(["Began, UTC", "Trainee", "Score", "Drill", "Run"], rows)
    elif every and trainee:
        hint = did_you_mean(trainee, [score.trainee for score in every if score.trainee])
        say(f"There are no scores of '{trainee}' in {name}.{hint}")
    else:
        say(f"There are no scores in {name}. Begin with 'stormtwin drill drill-1-tie'.")
