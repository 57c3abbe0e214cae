from monitor import Settings
from monitor.batch.stretches import cut_stretches
from monitor.core.selection import Selection


def flags_of(records, **settings):
    [stretch] = cut_stretches(records, Settings(**settings), Selection())
    return [beat.flag for beat in stretch.beats]
