from governance.models.announcements import Announcement, Enactment
from governance.models.audit import Event
from governance.models.committees import Committee, Majority, Membership
from governance.models.consultations import Consultation, Response
from governance.models.messages import Alert, Mail, Watch
from governance.models.proposals import Approval, Decision, Document, Ground, Matter, Proposal, Study, Submission, Vote

__all__ = [
    "Alert",
    "Announcement",
    "Approval",
    "Committee",
    "Consultation",
    "Decision",
    "Document",
    "Enactment",
    "Event",
    "Ground",
    "Mail",
    "Majority",
    "Matter",
    "Membership",
    "Proposal",
    "Response",
    "Study",
    "Submission",
    "Vote",
    "Watch",
]
