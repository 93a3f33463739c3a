from dataclasses import dataclass

from estimator_nodes.core.settings.declare import Input, SettingError, group, parameter
from estimator_nodes.core.settings.estimator import CoreSettings
from estimator_nodes.core.settings.inputs import SightingInput, Source, Trait
from estimator_nodes.core.settings.motion import PLANAR
from estimator_nodes.core.settings.robot import AUTO, NOTHING

MAX_MEMBERS = 50


@dataclass(frozen=True)
class TeamSettings(Source):
    """Teams

    Several `eif_node`s, one on each robot, share what they see. All can use the same file.
    """

    topic: str = parameter(
        "", "The topic that the whole team shares, such as `/team`. Setting it turns teamwork on."
    )
    members: tuple[str, ...] = parameter((), "The robots' names.")
    ids: tuple[int, ...] = parameter(
        (), "The id under which each member is sighted, in the same order.", at_least=0, at_most=2**31 - 1
    )
    name: str = parameter("", "Which member this robot is. By default, the node's namespace.")
    history: float = parameter(
        5.0, "How late a teammate's report may be.", unit="s", at_least=1.0, at_most=60.0
    )
    repeats: int = parameter(
        3, "In how many messages each report goes out, against loss.", at_least=1, at_most=8
    )

    @property
    def traits(self) -> tuple[Trait, ...]:
        return (Trait.POSE_ONLY,) if self.topic else ()

    def check(self) -> None:
        if not self.topic:
            return
        if not 0 < len(self.members) <= MAX_MEMBERS:
            raise SettingError(
                "members", f"has {len(self.members)} names; list from 1 to {MAX_MEMBERS} robots"
            )
        if len(self.ids) != len(self.members):
            raise SettingError(
                "ids", f"has {len(self.ids)} entries; it needs {len(self.members)}, one a member"
            )
        for key, entries in (("members", self.members), ("ids", self.ids)):
            if len(set(entries)) < len(entries):
                raise SettingError(key, "has an entry twice; each robot needs its own")


@dataclass(frozen=True)
class MemberSettings(CoreSettings):
    team: TeamSettings = group(TeamSettings, prefix="team_", only=("eif",))


def validate(settings: MemberSettings) -> None:
    if not settings.team.topic:
        return
    robot, sighting = settings.robot, settings.inputs(SightingInput)
    if not sighting or not all(source.use_ids for source in sighting):
        raise SettingError("team_topic", "needs sightings with ids; set landmarks0, and leave use_ids on")
    shared = [*sighting, *(source for source in robot.inputs if source.drives == PLANAR)]
    others = [source for source in settings.inputs(Input) if source not in shared]
    if set(settings.calibrate) - {AUTO, NOTHING} or others or robot.motion_model != PLANAR:
        raise SettingError(
            "team_topic", "shares planar motion and sightings only; remove the other inputs and calibrate"
        )
