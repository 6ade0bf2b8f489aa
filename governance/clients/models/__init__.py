from governance.clients.models.complaints import Complaint, ComplaintEntry
from governance.clients.models.deliveries import Delivery, DeliveryWatch, Destination
from governance.clients.models.organisations import Circular, Contact, Download, Key, Licence, Organisation, Scope
from governance.clients.models.statements import Statement

__all__ = [
    "Circular",
    "Complaint",
    "ComplaintEntry",
    "Contact",
    "Delivery",
    "DeliveryWatch",
    "Destination",
    "Download",
    "Key",
    "Licence",
    "Organisation",
    "Scope",
    "Statement",
]
