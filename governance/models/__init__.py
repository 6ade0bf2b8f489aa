from governance.models.announcements import Announcement, Enactment
from governance.models.audit import Event
from governance.models.committees import Committee, Majority, Membership
from governance.models.consultations import Consultation, Response
from governance.models.corrections import Correction, CorrectionWatch
from governance.models.data_changes import DataChange
from governance.models.messages import Alert, Mail, Watch
from governance.models.proposals import (
    AbstractProposal,
    Approval,
    Decision,
    Document,
    Proposal,
    Study,
    Submission,
    Vote,
    WaiverReason,
)
from governance.models.scheduler import Errand, Heartbeat
from governance.models.trials import Trial
from governance.models.uploads import FileLayout, Upload

__all__ = [
    "AbstractProposal",
    "Alert",
    "Announcement",
    "Approval",
    "Committee",
    "Consultation",
    "Correction",
    "CorrectionWatch",
    "DataChange",
    "Decision",
    "Document",
    "Enactment",
    "Errand",
    "Event",
    "FileLayout",
    "Heartbeat",
    "Mail",
    "Majority",
    "Membership",
    "Proposal",
    "Response",
    "Study",
    "Submission",
    "Trial",
    "Upload",
    "Vote",
    "WaiverReason",
    "Watch",
]
