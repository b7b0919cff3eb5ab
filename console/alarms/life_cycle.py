"""An alarm's states, after ISA-18.2, and the table of the events that lead from one state to the next."""

from console.protocol.messages import AlarmState as S

# "raise" and "clear" follow the alarm's condition, and "mask" and "unmask" follow its parent alarm.
# The other events are the operator's commands.
_SET_ASIDE = {"shelve": S.SHELVED, "remove": S.OUT_OF_SERVICE}
TRANSITIONS: dict[S, dict[str, S]] = {
    S.NORMAL: {"raise": S.UNACK, "raise masked": S.SUPPRESSED, **_SET_ASIDE},
    S.UNACK: {"ack": S.ACKED, "raise": S.UNACK, "clear": S.RETURNED, "mask": S.SUPPRESSED, **_SET_ASIDE},
    S.ACKED: {"raise": S.UNACK, "clear": S.NORMAL, "mask": S.SUPPRESSED, **_SET_ASIDE},
    S.RETURNED: {"ack": S.NORMAL, "raise": S.UNACK, "raise masked": S.SUPPRESSED, **_SET_ASIDE},
    S.SUPPRESSED: {"unmask": S.UNACK, "clear": S.NORMAL, **_SET_ASIDE},
    S.SHELVED: {"unshelve": S.NORMAL, **_SET_ASIDE},
    S.OUT_OF_SERVICE: {"restore": S.NORMAL},
}
STANDING = (S.UNACK, S.ACKED)  # the alarm's condition holds, and the alarm is shown
AWAITING_ACK = (S.UNACK, S.RETURNED)  # the alarm waits to be acknowledged
SHOWN = (S.UNACK, S.ACKED, S.RETURNED)  # the alarm is in either of those two groups
