import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("indices", "0001_initial"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="CorrectionWatch",
            fields=[
                (
                    "family",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="indices.family",
                    ),
                ),
                ("last_batch", models.PositiveBigIntegerField(null=True)),
                ("last_day", models.DateField(null=True)),
                ("differences", models.CharField(blank=True, max_length=64)),
                ("seen", models.CharField(blank=True, max_length=200)),
            ],
        ),
        migrations.CreateModel(
            name="Document",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255)),
                ("sha256", models.CharField(max_length=64)),
                ("content", models.BinaryField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Errand",
            fields=[
                ("name", models.CharField(max_length=100, primary_key=True, serialize=False)),
                ("lost_at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Heartbeat",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("at", models.DateTimeField()),
            ],
        ),
        migrations.CreateModel(
            name="Mail",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("recipient", models.CharField(max_length=254)),
                ("subject", models.CharField(max_length=250)),
                ("body", models.TextField()),
                ("queued_at", models.DateTimeField()),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("next_attempt", models.DateTimeField(db_index=True, null=True)),
                ("sent_at", models.DateTimeField(null=True)),
                ("error", models.TextField(blank=True)),
            ],
            options={
                "verbose_name": "message",
                "verbose_name_plural": "outbox",
            },
        ),
        migrations.CreateModel(
            name="Submission",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=30)),
                ("title", models.CharField(max_length=300)),
                ("rationale", models.TextField(blank=True)),
                ("effective", models.DateField(null=True)),
                ("content", models.JSONField(default=dict)),
                ("authors", models.JSONField(default=list)),
                ("digest", models.CharField(max_length=64)),
                (
                    "approval",
                    models.CharField(
                        choices=[
                            ("committee", "The committee"),
                            ("staff", "A second member of staff"),
                            ("none", "Nobody: the rules decide"),
                        ],
                        max_length=10,
                    ),
                ),
                ("quorum", models.PositiveSmallIntegerField()),
                (
                    "majority",
                    models.CharField(
                        choices=[
                            ("simple", "More than half"),
                            ("two_thirds", "At least two thirds"),
                            ("unanimous", "No vote against"),
                        ],
                        max_length=12,
                    ),
                ),
                ("submitted_at", models.DateTimeField()),
                (
                    "document",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="governance.document",
                    ),
                ),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.family"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "family",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="indices.family",
                    ),
                ),
                ("seen", models.CharField(max_length=200)),
            ],
        ),
        migrations.CreateModel(
            name="Alert",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("topic", models.CharField(max_length=250, unique=True)),
                ("message", models.TextField()),
                ("record", models.CharField(blank=True, max_length=80)),
                ("raised_at", models.DateTimeField()),
                ("resolved_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "family",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="alerts",
                        to="indices.family",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Announcement",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("rule_change", "Rule change"),
                            ("review", "Review"),
                            ("corporate_action", "Corporate action"),
                            ("update", "Shares and free float"),
                            ("restatement", "Restatement"),
                            ("publication", "Delay or disruption"),
                            ("consultation", "Consultation"),
                            ("termination", "Termination"),
                            ("decision", "Other decision"),
                            ("general", "General"),
                        ],
                        max_length=20,
                    ),
                ),
                ("title", models.CharField(max_length=300)),
                ("summary", models.TextField(blank=True)),
                ("tables", models.JSONField(default=list)),
                ("notice", models.TextField(blank=True)),
                ("body", models.TextField(blank=True, verbose_name="text")),
                ("effective", models.DateField(null=True)),
                ("enacts", models.BooleanField(default=False)),
                ("topic", models.CharField(blank=True, max_length=200)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("pending", "Awaiting approval"),
                            ("embargoed", "Embargoed"),
                            ("published", "Published"),
                            ("discarded", "Discarded"),
                        ],
                        default="pending",
                        max_length=10,
                    ),
                ),
                ("authors", models.JSONField(default=list)),
                ("drafted_at", models.DateTimeField()),
                ("embargo_until", models.DateTimeField(null=True)),
                ("publish_by", models.DateField(null=True)),
                ("published_at", models.DateTimeField(db_index=True, null=True)),
                (
                    "approved_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "corrects",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="corrections",
                        to="governance.announcement",
                    ),
                ),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="announcements", to="indices.family"
                    ),
                ),
                (
                    "withdraws",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="withdrawals",
                        to="governance.announcement",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Committee",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100)),
                (
                    "quorum",
                    models.PositiveSmallIntegerField(default=2, help_text="Votes needed, abstentions included."),
                ),
                (
                    "majority",
                    models.CharField(
                        choices=[
                            ("simple", "More than half"),
                            ("two_thirds", "At least two thirds"),
                            ("unanimous", "No vote against"),
                        ],
                        default="simple",
                        max_length=12,
                    ),
                ),
                (
                    "family",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="committee", to="indices.family"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Consultation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("closes_on", models.DateField(verbose_name="last day for responses")),
                ("on_termination", models.BooleanField(default=False, verbose_name="about a termination")),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="consultations", to="indices.family"
                    ),
                ),
                (
                    "outcome",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="governance.announcement",
                    ),
                ),
                (
                    "question",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="consultation",
                        to="governance.announcement",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("number", models.PositiveBigIntegerField(primary_key=True, serialize=False)),
                ("time", models.DateTimeField(db_index=True)),
                ("actor", models.CharField(max_length=150)),
                ("code", models.CharField(db_index=True, max_length=60, verbose_name="event")),
                ("record", models.CharField(db_index=True, max_length=80)),
                ("subject", models.TextField()),
                ("reason", models.TextField(blank=True)),
                ("before", models.TextField(blank=True)),
                ("after", models.TextField(blank=True)),
                ("hash", models.CharField(max_length=64)),
                (
                    "family",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.family"
                    ),
                ),
            ],
            options={
                "verbose_name": "audit event",
                "verbose_name_plural": "audit trail",
            },
        ),
        migrations.CreateModel(
            name="Membership",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("is_chair", models.BooleanField(default=False, verbose_name="chair")),
                ("start", models.DateField(verbose_name="first day")),
                ("end", models.DateField(blank=True, null=True, verbose_name="last day")),
                (
                    "committee",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="memberships",
                        to="governance.committee",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="memberships",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "ordering": ["-is_chair", "start", "id"],
            },
        ),
        migrations.CreateModel(
            name="Proposal",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=30)),
                ("title", models.CharField(max_length=300)),
                ("rationale", models.TextField(blank=True)),
                ("effective", models.DateField(null=True)),
                ("content", models.JSONField(default=dict)),
                ("authors", models.JSONField(default=list)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Draft"),
                            ("voting", "Awaiting approval"),
                            ("approved", "Approved, to be announced"),
                            ("announced", "Announced, shares to be fixed"),
                            ("enacted", "Enacted"),
                            ("rejected", "Rejected"),
                            ("withdrawn", "Withdrawn"),
                            ("lapsed", "Lapsed"),
                        ],
                        default="draft",
                        max_length=10,
                    ),
                ),
                ("note", models.TextField(blank=True)),
                ("topic", models.CharField(blank=True, max_length=200)),
                (
                    "waiver_ground",
                    models.CharField(
                        blank=True,
                        choices=[
                            ("no_harm", "No affected party's interests are harmed"),
                            ("obvious_error", "An obvious error in the text is corrected"),
                            ("urgent", "The treatment is urgent"),
                        ],
                        max_length=20,
                    ),
                ),
                ("waiver_finding", models.TextField(blank=True)),
                ("created_at", models.DateTimeField()),
                (
                    "document",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="governance.document",
                    ),
                ),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.family"
                    ),
                ),
                (
                    "proposer",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Correction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("open", "Open"),
                            ("restated", "Restated"),
                            ("stands", "Not restated"),
                            ("carried", "No level affected"),
                            ("reverted", "Error gone"),
                        ],
                        default="open",
                        max_length=10,
                    ),
                ),
                ("since", models.DateField(verbose_name="first day with new data")),
                ("through", models.DateField(verbose_name="calculated again up to")),
                ("causes", models.JSONField(default=list)),
                ("changes", models.JSONField(default=list)),
                ("largest", models.FloatField(default=0, verbose_name="largest error (bp)")),
                ("grounds", models.JSONField(default=list)),
                ("reason", models.TextField(blank=True)),
                ("opened_at", models.DateTimeField()),
                ("closed_at", models.DateTimeField(null=True)),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="corrections", to="indices.family"
                    ),
                ),
                (
                    "follows",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to="governance.correction",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.run"
                    ),
                ),
                (
                    "proposal",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="correction",
                        to="governance.proposal",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Response",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("organisation", models.CharField(max_length=200)),
                ("text", models.TextField()),
                ("confidential", models.BooleanField(default=False)),
                ("sent_at", models.DateTimeField()),
                (
                    "consultation",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="responses",
                        to="governance.consultation",
                    ),
                ),
                (
                    "user",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.CreateModel(
            name="Study",
            fields=[
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="study",
                        serialize=False,
                        to="governance.submission",
                    ),
                ),
                ("content", models.JSONField()),
                ("calculated_at", models.DateTimeField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="submission",
            name="proposal",
            field=models.ForeignKey(
                on_delete=django.db.models.deletion.PROTECT, related_name="submissions", to="governance.proposal"
            ),
        ),
        migrations.AddField(
            model_name="submission",
            name="submitted_by",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
            ),
        ),
        migrations.AddField(
            model_name="proposal",
            name="submission",
            field=models.OneToOneField(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="governance.submission"
            ),
        ),
        migrations.AddField(
            model_name="proposal",
            name="waives",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="waivers",
                to="governance.submission",
            ),
        ),
        migrations.CreateModel(
            name="Enactment",
            fields=[
                (
                    "ruling",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="enactment",
                        serialize=False,
                        to="indices.ruling",
                    ),
                ),
                (
                    "announcement",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="enactments",
                        to="governance.announcement",
                    ),
                ),
                (
                    "submission",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="enactments",
                        to="governance.submission",
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Decision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("approved", models.BooleanField()),
                ("reason", models.TextField()),
                ("absent", models.JSONField(default=list)),
                ("decided_at", models.DateTimeField()),
                (
                    "closed_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "submission",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT, related_name="decision", to="governance.submission"
                    ),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.AddField(
            model_name="announcement",
            name="submission",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="announcements",
                to="governance.submission",
            ),
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=255, verbose_name="file")),
                ("kind", models.CharField(max_length=20)),
                ("size", models.PositiveBigIntegerField()),
                ("gzipped", models.BinaryField()),
                ("options", models.JSONField(default=dict)),
                ("again", models.BooleanField(default=False)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("reading", "Being read"),
                            ("previewed", "Awaiting confirmation"),
                            ("loading", "Being loaded"),
                            ("loaded", "Loaded"),
                            ("refused", "Refused"),
                        ],
                        default="reading",
                        max_length=10,
                    ),
                ),
                ("progress", models.FloatField(default=0)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("worked_at", models.DateTimeField(null=True)),
                ("preview", models.JSONField(null=True)),
                ("refusal", models.TextField(blank=True)),
                ("sent_at", models.DateTimeField()),
                (
                    "batch",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.batch"
                    ),
                ),
                (
                    "sent_by",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Vote",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "choice",
                    models.CharField(
                        choices=[
                            ("for", "For"),
                            ("against", "Against"),
                            ("abstain", "Abstains"),
                            ("recused", "Recused"),
                        ],
                        max_length=10,
                    ),
                ),
                ("conflict", models.TextField(blank=True)),
                ("comment", models.TextField(blank=True)),
                ("cast_at", models.DateTimeField()),
                (
                    "submission",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="votes", to="governance.submission"
                    ),
                ),
                (
                    "voter",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to=settings.AUTH_USER_MODEL
                    ),
                ),
            ],
            options={
                "ordering": ["id"],
            },
        ),
        migrations.AddConstraint(
            model_name="committee",
            constraint=models.CheckConstraint(condition=models.Q(("quorum__gte", 1)), name="a_quorum_is_someone"),
        ),
        migrations.AddConstraint(
            model_name="membership",
            constraint=models.CheckConstraint(
                condition=models.Q(("end", None), ("end__gte", models.F("start")), _connector="OR"),
                name="ends_after_start",
            ),
        ),
        migrations.AddConstraint(
            model_name="correction",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "open")), fields=("family",), name="one_correction"
            ),
        ),
        migrations.AddIndex(
            model_name="proposal",
            index=models.Index(fields=["family", "status"], name="governance__family__053278_idx"),
        ),
        migrations.AddIndex(
            model_name="proposal",
            index=models.Index(fields=["family", "topic"], name="governance__family__ac31df_idx"),
        ),
        migrations.AddConstraint(
            model_name="proposal",
            constraint=models.UniqueConstraint(
                condition=models.Q(
                    ("status__in", ["voting", "approved", "announced"]), models.Q(("topic", ""), _negated=True)
                ),
                fields=("family", "topic"),
                name="one_proposal_a_topic",
            ),
        ),
        migrations.AddConstraint(
            model_name="proposal",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("status__in", ["draft", "withdrawn"]), ("submission__isnull", False), _connector="OR"
                ),
                name="submitted_first",
            ),
        ),
        migrations.AddIndex(
            model_name="announcement",
            index=models.Index(fields=["family", "status"], name="governance__family__be2e25_idx"),
        ),
        migrations.AddIndex(
            model_name="announcement",
            index=models.Index(fields=["family", "topic"], name="governance__family__523174_idx"),
        ),
        migrations.AddConstraint(
            model_name="announcement",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("published_at__isnull", False), ("status", "published")),
                    models.Q(models.Q(("status", "published"), _negated=True), ("published_at", None)),
                    _connector="OR",
                ),
                name="published_at_a_time",
            ),
        ),
        migrations.AddConstraint(
            model_name="announcement",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("status", "embargoed"), _negated=True),
                    models.Q(("approved_by__isnull", False), ("embargo_until__isnull", False)),
                    _connector="OR",
                ),
                name="embargoed_once_approved",
            ),
        ),
        migrations.AddConstraint(
            model_name="announcement",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "discarded"), _negated=True), fields=("withdraws",), name="withdrawn_once"
            ),
        ),
        migrations.AddConstraint(
            model_name="vote",
            constraint=models.UniqueConstraint(fields=("submission", "voter"), name="one_vote_each"),
        ),
        migrations.AddConstraint(
            model_name="vote",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    models.Q(("conflict", ""), models.Q(("choice", "recused"), _negated=True)),
                    models.Q(models.Q(("conflict", ""), _negated=True), ("choice", "recused")),
                    _connector="OR",
                ),
                name="a_conflict_recuses",
            ),
        ),
    ]
