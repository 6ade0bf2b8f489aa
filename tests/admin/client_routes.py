"""Who may use each of the admin's routes about clients. `test_roles` tries them with the rest."""

SUPERUSER = {"admin"}
OPERATORS = {"operator", "admin"}
PUBLISHERS = {"publisher", "admin"}
WRITERS = OPERATORS | PUBLISHERS
PROPOSERS = WRITERS | {"chair"}
STAFF = PROPOSERS | {"auditor"}
PAGES = "changelist change"

CLIENT_ROUTES = {
    "clients.complaint": [(STAFF, PAGES), (PROPOSERS - SUPERUSER, "take-up write conclude")],
    "clients.delivery": [(STAFF - {"chair"}, PAGES), (OPERATORS, "send-again")],
    "clients.destination": [(STAFF - {"chair"}, PAGES), (OPERATORS, "send-day replace-credentials stop")],
    "clients.statement": [(STAFF, PAGES), (PROPOSERS, "draft-statement")],
    "clients.contact": [(STAFF - {"chair"}, PAGES), (OPERATORS, "invite-again revoke-key remove")],
    "clients.download": [(STAFF - {"chair"}, PAGES)],
    "clients.licence": [(STAFF - {"chair"}, PAGES), (OPERATORS, "set-last-day revoke")],
    "clients.organisation": [
        (STAFF - {"chair"}, PAGES),
        (OPERATORS, "add-client grant-licence invite-contact add-sftp add-s3"),
    ],
}
