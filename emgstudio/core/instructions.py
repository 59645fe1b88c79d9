"""What the subject reads before a protocol starts."""

from emgstudio.core.protocol import Protocol, duration_text
from emgstudio.core.recording import SessionInfo
from emgstudio.core.subject_details import lacks_recorded_hand


def instruction(protocol: Protocol, info: SessionInfo) -> str:
    """A line for each sentence. None takes for granted that the subject has the hand, or can make every movement."""
    side = "With your left arm" if info.left_handed else "With your right arm"
    where = "With both arms together" if info.both_hands else side
    first = f"{where}, make each movement that you see, as well as you can."
    if lacks_recorded_hand(info.details, left_handed=info.left_handed):
        first = f"{where}, try each movement that you see, as though the missing hand were there."
    effort = "Keep your effort within the band on the bar" if protocol.effort_percent else "Hold it without straining"
    return "\n".join(
        [
            first,
            f"{effort}. At Rest, let your arm go loose.",
            "Say so if a movement hurts or will not come. It can be left out.",
            f"The whole takes {duration_text(protocol.duration_s)}. Say when you are ready.",
        ]
    )
