from .language.loading import Protocol as Protocol
from .language.loading import load_protocol as load_protocol
from .language.loading import shipped_protocols as shipped_protocols
from .planning.plan import Plan as Plan
from .planning.plan import PlanRequest as PlanRequest
from .planning.planner import make_plan as make_plan
