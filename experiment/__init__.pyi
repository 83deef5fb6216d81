from .rig.loading import Rig as Rig
from .rig.loading import load_rig as load_rig
from .run.launch import resume_session as resume_session
from .run.launch import run_session as run_session
from .run.sitting import Conduct as Conduct
