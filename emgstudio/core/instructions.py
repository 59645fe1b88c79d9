"""What the subject reads before a protocol starts."""

from emgstudio.core.protocol import Protocol, duration_text
from emgstudio.core.recording import SessionInfo
from emgstudio.core.subject_details import lacks_recorded_hand


def instruction(protocol: Protocol, info: SessionInfo) -> str:
    """A line for each sentence. None takes for granted that the subject has the hand, or can make every movement."""
    side = "on your left side" if info.left_handed else "on your right side"
    where = "on both sides together" if info.both_hands else side
    first = f"Make each movement that you see {where}, as well as you can."
    if lacks_recorded_hand(info.details, left_handed=info.left_handed):
        first = f"Try each movement that you see {where}, as though the missing hand were there."
    effort = "Keep your effort within the band on the bar" if protocol.effort_percent else "Hold it without straining"
    return "\n".join(
        [
            first,
            f"{effort}. At Rest, let your arm go loose.",
            "Say so if a movement hurts or will not come. It can be left out.",
            f"The whole takes {duration_text(protocol.duration_s)}. Say when you are ready.",
        ]
    )
