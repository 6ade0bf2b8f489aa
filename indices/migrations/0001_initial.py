import uuid

import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Batch",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("securities", "Securities"),
                            ("prices", "Prices"),
                            ("fx", "FX"),
                            ("rates", "Rates"),
                            ("taxes", "Taxes"),
                            ("actions", "Actions"),
                            ("facts", "Facts"),
                            ("holders", "Holders"),
                            ("closures", "Closures"),
                            ("compositions", "Compositions"),
                        ],
                        max_length=20,
                    ),
                ),
                ("name", models.CharField(max_length=255, verbose_name="file")),
                ("sha256", models.CharField(db_index=True, max_length=64, verbose_name="SHA-256")),
                ("options", models.JSONField(default=dict, verbose_name="reading options")),
                ("notes", models.JSONField(default=list, verbose_name="how it was read")),
                ("warnings", models.JSONField(default=list)),
                ("fact_types", models.JSONField(default=dict)),
                ("rows", models.PositiveIntegerField()),
                ("first_date", models.DateField(null=True)),
                ("last_date", models.DateField(null=True)),
                (
                    "source",
                    models.CharField(
                        choices=[
                            ("command", "Command"),
                            ("upload", "Upload"),
                            ("api", "API"),
                            ("inbox", "Inbox"),
                            ("form", "Form"),
                            ("override", "Override"),
                            ("shipped", "Shipped"),
                            ("demo", "Demo"),
                        ],
                        max_length=10,
                    ),
                ),
                ("loaded_at", models.DateTimeField()),
                ("token", models.UUIDField(default=uuid.uuid4, editable=False)),
                (
                    "loaded_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "batches",
            },
        ),
        migrations.CreateModel(
            name="Family",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("code", models.CharField(max_length=50, unique=True)),
                ("name", models.CharField(max_length=200)),
                ("live_from", models.DateField(help_text="Earlier days are history, and need no notice or approval.")),
                ("adopted_at", models.DateTimeField()),
            ],
            options={
                "verbose_name_plural": "families",
                "ordering": ["name"],
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("first_day", models.DateField()),
                ("day", models.DateField(verbose_name="last day")),
                ("revision", models.PositiveIntegerField(default=0)),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("queued", "Queued"),
                            ("running", "Running"),
                            ("waiting", "Waiting"),
                            ("held", "Held"),
                            ("failed", "Failed"),
                            ("published", "Published"),
                        ],
                        default="queued",
                        max_length=10,
                    ),
                ),
                ("message", models.TextField(blank=True)),
                ("log", models.TextField(blank=True)),
                ("findings", models.JSONField(default=list)),
                ("crashes", models.PositiveSmallIntegerField(default=0)),
                ("queued_at", models.DateTimeField()),
                ("started_at", models.DateTimeField(null=True)),
                ("finished_at", models.DateTimeField(null=True)),
                ("last_batch", models.PositiveBigIntegerField(default=0)),
                ("last_ruling", models.PositiveBigIntegerField(default=0)),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="runs", to="indices.family"
                    ),
                ),
                (
                    "previous",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.run"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Security",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("code", models.CharField(max_length=100, unique=True, verbose_name="id")),
                ("name", models.TextField()),
                ("currency", models.CharField(max_length=3)),
                ("country", models.CharField(max_length=2)),
                ("isin", models.TextField(blank=True, verbose_name="ISIN")),
                ("ticker", models.TextField(blank=True)),
                ("mic", models.TextField(blank=True, verbose_name="exchange")),
                ("issuer", models.TextField(blank=True)),
                ("reit", models.BooleanField(default=False, verbose_name="REIT")),
                ("facts", models.JSONField(default=dict)),
            ],
            options={
                "verbose_name_plural": "securities",
                "ordering": ["code"],
            },
        ),
        migrations.CreateModel(
            name="BatchFile",
            fields=[
                (
                    "batch",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="file",
                        serialize=False,
                        to="indices.batch",
                    ),
                ),
                ("gzipped", models.BinaryField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Index",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("code", models.CharField(max_length=50, unique=True)),
                ("name", models.CharField(max_length=260)),
                (
                    "type",
                    models.CharField(
                        choices=[
                            ("price", "Price"),
                            ("net", "Net return"),
                            ("gross", "Gross return"),
                            ("decrement", "Decrement"),
                            ("risk_control", "Risk control"),
                        ],
                        max_length=20,
                    ),
                ),
                ("currency", models.CharField(max_length=3)),
                ("basket", models.CharField(max_length=50)),
                ("underlying", models.CharField(blank=True, max_length=50)),
                ("base_date", models.DateField()),
                ("base_value", models.FloatField()),
                ("live_from", models.DateField(help_text="Earlier levels are backtested.")),
                ("isin", models.CharField(blank=True, max_length=12, verbose_name="ISIN")),
                ("ric", models.CharField(blank=True, max_length=50, verbose_name="RIC")),
                ("bloomberg", models.CharField(blank=True, max_length=50)),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="indices", to="indices.family"
                    ),
                ),
            ],
            options={
                "verbose_name_plural": "indices",
                "ordering": ["family_id", "id"],
            },
        ),
        migrations.CreateModel(
            name="Ruling",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "kind",
                    models.CharField(
                        choices=[
                            ("version", "Rulebook version"),
                            ("composition", "Composition"),
                            ("action", "Treatment of an action"),
                            ("update", "Update of shares or free float"),
                            ("termination", "Termination"),
                            ("acceptance", "Acceptance of a held figure"),
                            ("pause", "Delay or suspension of publication"),
                            ("indicative", "Indicative levels"),
                            ("revocation", "Revocation"),
                        ],
                        max_length=20,
                    ),
                ),
                ("subject", models.CharField(blank=True, max_length=100)),
                ("effective", models.DateField()),
                ("content", models.JSONField()),
                ("authority", models.CharField(max_length=200)),
                ("enacted_at", models.DateTimeField()),
                (
                    "family",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="rulings", to="indices.family"
                    ),
                ),
                (
                    "revokes",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="revoked_by",
                        to="indices.ruling",
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Composition",
            fields=[],
            options={
                "proxy": True,
                "indexes": [],
                "constraints": [],
            },
            bases=("indices.ruling",),
        ),
        migrations.CreateModel(
            name="RulebookVersion",
            fields=[],
            options={
                "proxy": True,
                "indexes": [],
                "constraints": [],
            },
            bases=("indices.ruling",),
        ),
        migrations.CreateModel(
            name="RunDetail",
            fields=[
                (
                    "run",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        related_name="detail",
                        serialize=False,
                        to="indices.run",
                    ),
                ),
                ("state", models.JSONField()),
                ("day", models.JSONField(null=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Level",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(db_index=True)),
                ("revision", models.PositiveIntegerField(default=0)),
                ("unrounded", models.FloatField()),
                ("published", models.CharField(max_length=60, verbose_name="level")),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("backtested", "Backtested"),
                            ("official", "Official"),
                            ("indicative", "Indicative"),
                            ("restated", "Restated"),
                        ],
                        max_length=10,
                    ),
                ),
                ("published_at", models.DateTimeField()),
                (
                    "index",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="levels",
                        to="indices.index",
                    ),
                ),
                (
                    "replaces",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="replaced_by",
                        to="indices.level",
                    ),
                ),
                (
                    "run",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="levels", to="indices.run"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="CorporateAction",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("ex_date", models.DateField(db_index=True, verbose_name="ex-date")),
                ("type", models.CharField(max_length=30)),
                ("other_id", models.CharField(blank=True, max_length=100, verbose_name="other security")),
                ("terms", models.JSONField()),
                ("cancelled", models.BooleanField(default=False)),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.batch"
                    ),
                ),
                (
                    "security",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="actions", to="indices.security"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Block",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=20)),
                ("first_date", models.DateField(null=True)),
                ("last_date", models.DateField(null=True)),
                ("sha256", models.CharField(max_length=64)),
                ("parquet", models.BinaryField()),
                (
                    "batch",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.PROTECT, related_name="blocks", to="indices.batch"
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["kind", "last_date", "batch"], name="indices_blo_kind_35c568_idx")],
            },
        ),
        migrations.CreateModel(
            name="IntradayLevel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("date", models.DateField(db_index=True)),
                ("time", models.DateTimeField()),
                ("level", models.FloatField()),
                ("open", models.FloatField()),
                ("high", models.FloatField()),
                ("low", models.FloatField()),
                ("decimals", models.PositiveSmallIntegerField()),
                ("stale", models.BooleanField()),
                (
                    "index",
                    models.ForeignKey(
                        db_index=False,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="intraday_levels",
                        to="indices.index",
                    ),
                ),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("index", "date"), name="one_intraday_row_a_day")],
            },
        ),
        migrations.AddIndex(
            model_name="ruling",
            index=models.Index(fields=["family", "kind", "effective"], name="indices_rul_family__22c108_idx"),
        ),
        migrations.AddField(
            model_name="run",
            name="version",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.rulebookversion"
            ),
        ),
        migrations.AddConstraint(
            model_name="level",
            constraint=models.UniqueConstraint(fields=("index", "date", "revision"), name="one_level_a_revision"),
        ),
        migrations.AddConstraint(
            model_name="corporateaction",
            constraint=models.UniqueConstraint(fields=("security", "ex_date", "type", "other_id"), name="one_action"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(fields=("family", "day", "revision"), name="one_run_a_day"),
        ),
        migrations.AddConstraint(
            model_name="run",
            constraint=models.UniqueConstraint(
                condition=models.Q(("status", "published"), _negated=True), fields=("family",), name="one_open_run"
            ),
        ),
    ]
