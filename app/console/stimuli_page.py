"""Building stimulus sets, and importing corpora."""

from .command_form import CommandForm, Field
from .page import Page
from .state import ConsoleState
from .widgets import row

_PLACING = (
    Field("Sounds or videos", "", "folder", "a folder, a file or a pattern", is_needed=True),
    Field("Result folder", "--out", "folder", is_needed=True),
    Field("Head (HRTF)", "--hrtf", "file", "kemar, cipic:003 or a file", "kemar"),
    Field(
        "Azimuths",
        "--azimuth",
        hint="degrees; negative is left",
        default="-45,0,45",
        is_needed=True,
    ),
    Field("Elevations", "--elevation", hint="0"),
    Field("Level", "--level", hint="as it is, or such as -25 dB FS", unit="dB FS"),
    Field("Modulation", "--modulate", hint="none, or such as 7 Hz", unit="Hz"),
    Field("Its phases", "--phase", hint="0, or one for each azimuth"),
    Field("Format", "--format", "choice", choices=("wav24", "wav16", "float", "flac")),
    Field("Diffuse-field equalisation", "--diffuse-field", "switch"),
    Field("The head is mirrored: flip it", "--flip-ears", "switch"),
)
_IMPORTING = (
    Field("Clips", "", "folder", "a folder of videos or sounds", is_needed=True),
    Field("New folder", "--out", "folder", is_needed=True),
    Field("Transcripts", "--transcripts", "file", "if not in the folder"),
    Field("Start at", "--start", hint="0 s", unit="s"),
    Field("Cut to", "--duration", hint="whole, or such as 3 s", unit="s"),
    Field("Greatest height", "--max-height", hint="as it is, or in pixels"),
    Field("For protocol", "--for", hint="to check that it is enough"),
    Field("Cut off silence", "--trim-silence", "switch"),
    Field("Bring all to one level", "--match-levels", "switch"),
)


class StimuliPage(Page):
    key, title = "stimuli", "Stimuli"
    hint = "Your own files are only read, and never overwritten."

    def __init__(self, state: ConsoleState) -> None:
        super().__init__(state)
        about = (
            "Each file is filtered to come from each direction, with one gain for the whole set."
        )
        self.placing = CommandForm(
            state, "Place sounds", about, ["spatialize"], _PLACING, "&Build the set"
        )
        about = "Talkers' clips and their transcripts become a corpus that protocols draw from."
        self.importing = CommandForm(
            state, "Import a corpus", about, ["corpus", "import"], _IMPORTING, "&Import"
        )
        self.body.addLayout(row(self.placing, self.importing), 1)
