"""An alarm's states, after ISA-18.2, and the one table of what leads from each to the next."""

from console.protocol.messages import AlarmState as S

# raise and clear follow the condition; mask and unmask follow the parent. The rest are the operator's.
TRANSITIONS: dict[S, dict[str, S]] = {
    S.NORMAL: {"raise": S.UNACK, "raise masked": S.SUPPRESSED, "shelve": S.SHELVED, "remove": S.OUT_OF_SERVICE},
    S.UNACK: {
        "ack": S.ACKED,
        "raise": S.UNACK,
        "clear": S.RETURNED,
        "mask": S.SUPPRESSED,
        "shelve": S.SHELVED,
        "remove": S.OUT_OF_SERVICE,
    },
    S.ACKED: {
        "raise": S.UNACK,
        "clear": S.NORMAL,
        "mask": S.SUPPRESSED,
        "shelve": S.SHELVED,
        "remove": S.OUT_OF_SERVICE,
    },
    S.RETURNED: {
        "ack": S.NORMAL,
        "raise": S.UNACK,
        "raise masked": S.SUPPRESSED,
        "shelve": S.SHELVED,
        "remove": S.OUT_OF_SERVICE,
    },
    S.SUPPRESSED: {"unmask": S.UNACK, "clear": S.NORMAL, "shelve": S.SHELVED, "remove": S.OUT_OF_SERVICE},
    S.SHELVED: {"unshelve": S.NORMAL, "shelve": S.SHELVED, "remove": S.OUT_OF_SERVICE},
    S.OUT_OF_SERVICE: {"restore": S.NORMAL},
}
STANDING = (S.UNACK, S.ACKED)  # its condition holds, and it is shown
AWAITING = (S.UNACK, S.RETURNED)  # it waits to be acknowledged
SHOWN = (S.UNACK, S.ACKED, S.RETURNED)  # either of those
