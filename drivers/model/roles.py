"""The kinds of signal. Readers, sources, the journal and the drawings all go by this table."""

from typing import NamedTuple


class Role(NamedTuple):
    """A kind of signal.

    `names` are patterns, best first, for a channel's name without case, spaces or punctuation.

    A slow signal has a `beat_hz`. It times no beat: it is averaged down to that rate, and each
    beat carries its own piece, wherever the beat goes. A channel is not it if `unlike` is found in
    its name and unit together.
    """

    label: str
    unit: str  # empty where any unit will do
    rates_hz: tuple[int, int]
    names: tuple[str, ...]
    json_keys: tuple[str, str]  # of its samples and of their rate, in a block
    wfdb_label: str
    beat_hz: int | None = None
    unlike: str | None = None
    per_beat: bool = False  # one value a beat is of use, so tables and messages of beats have it
    any_will_do: bool = False  # of several channels that fit it equally, the first is taken

    @property
    def title(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label


ROLES = {
    "ecg": Role(
        "ECG",
        "",
        (100, 20_000),
        (
            r"(ecg|ekg)?(lead)?(ml)?ii",
            r".*(ecg|ekg)(?!.*rate).*",
            r"(lead)?(ml)?(i|iii|v\d?|av[rlf]|mcl\d?)",
        ),
        ("ecg_mv", "ecg_fs_hz"),
        "ECG",
        any_will_do=True,
    ),
    "pressure": Role(
        "Pressure",
        "mmHg",
        (40, 20_000),
        (
            r"abp\d?|art\d?|rebap|.*arterial.*|.*brachial.*|aortic.*|central.*pressure|radial.*",
            r"bp\d?|fiap|fap|nibp|cnap|.*bloodpressure.*|finger(bp|pressure)?|fina(pres)?.*"
            r"|finometer.*",
            r"pressure|druck",
        ),
        ("pressure_mmhg", "fs_hz"),
        "ABP",
    ),
    "airway": Role(
        "Airway pressure",
        "",
        (1, 20_000),
        (
            r"(airway|mouth|expiratory|(intra)?thoracic|oral|valsalva)(p|.*press.*)|airway"
            r"|p(airway|aw|mo|mouth|exp|th|thor)(data|new)?\d*|press.*(airway|mouth|expir|thorac).*"
            r"|mund(druck|tryk)",
        ),
        ("airway", "airway_fs_hz"),
        "Airway",
        beat_hz=10,
    ),
    "breathing": Role(
        "Breathing",
        "",
        (1, 20_000),
        (
            r"(raw|ecg|ekg)?(resp|rsp|respiration|respiratory|respiracion|breath|breathing|atmung"
            r"|atem|ademhaling)(belt|band|effort|wave|waveform|signal|trace|raw|au|gurt|kurve|sum"
            r"|chest|thor(ax|acic)?|abd(o|omen|ominal)?|imp(edance)?|flow|nasal|oronasal|volume"
            r"|(rsp|da)?\d+[a-z]?)*|(breathing)?belt\d*|atemgurt|respitrace.*|pneumogra(m|ph)"
            r"|(rip|effort)?(thorax|thor|tho|thoracic|chest|ribcage|abdomen|abdo?|abdominal)"
            r"(belt|band|effort|rip|res|resp|respiration|movement)?\d*|rip(sum)?\d*",
            r"(thoracic|chest)?impedance(resp.*|pneumo.*)?|(air|nasal|oronasal)?flow(rate)?\d*"
            r"|(oro)?nasal(p|pres.*|airflow|cannula|therm.*)?|pnasal|cannula|thermistor|thermst"
            r"|pneumotach.*|spirometer|atemfluss",
            r"(resp|exp|expired|airway)?co2(wave|waveform)?|capno(gram|graph|graphy)?",
        ),
        ("breathing", "breathing_fs_hz"),
        "RESP",
        beat_hz=10,
        unlike=r"(?<!flow)rate|freq|pm$|(1|per|breaths?|br|ml)min|(?<!oh)ms$|etco2|spo2|dzdt|icg",
        per_beat=True,
        any_will_do=True,
    ),
}
SLOW_ROLES = {name: role.beat_hz for name, role in ROLES.items() if role.beat_hz}
PER_BEAT_ROLES = {name: hz for name, hz in SLOW_ROLES.items() if ROLES[name].per_beat}
QRS_HEIGHT = "qrs"  # rides on a beat as a slow signal of one sample, and follows the breath
FAST_ROLES = tuple(name for name in ROLES if name not in SLOW_ROLES)  # beats are found in these
