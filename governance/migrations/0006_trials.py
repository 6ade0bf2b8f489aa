import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("governance", "0005_submission_voters"),
        ("indices", "0006_taking_over"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Trial",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=260)),
                ("text", models.TextField()),
                ("earlier", models.JSONField(default=list)),
                ("compositions", models.JSONField(default=list)),
                ("announced_on", models.DateField(null=True)),
                ("authors", models.JSONField(default=list)),
                ("edition", models.PositiveIntegerField(default=1)),
                ("started_at", models.DateTimeField()),
                (
                    "status",
                    models.CharField(
                        choices=[
                            ("draft", "Not yet run"),
                            ("queued", "Waiting for a worker"),
                            ("running", "Running"),
                            ("done", "Backtested"),
                            ("failed", "Failed"),
                            ("adopted", "Adopted"),
                        ],
                        max_length=10,
                    ),
                ),
                ("progress", models.FloatField(default=0)),
                ("attempts", models.PositiveSmallIntegerField(default=0)),
                ("worked_at", models.DateTimeField(null=True)),
                ("last_batch", models.PositiveBigIntegerField(default=0)),
                ("report", models.JSONField(null=True)),
                ("parallel_from", models.DateField(null=True)),
                ("parallel_days", models.JSONField(default=list)),
                ("due_at", models.DateTimeField(null=True)),
                (
                    "asked_by",
                    models.ForeignKey(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="+",
                        to=settings.AUTH_USER_MODEL,
                    ),
                ),
                (
                    "family",
                    models.ForeignKey(
                        null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="indices.family"
                    ),
                ),
                (
                    "proposal",
                    models.OneToOneField(
                        null=True,
                        on_delete=django.db.models.deletion.PROTECT,
                        related_name="trial",
                        to="governance.proposal",
                    ),
                ),
            ],
        ),
    ]
