from django.db import migrations, models

import indices.models.packed


class Migration(migrations.Migration):
    dependencies = [
        ("indices", "0003_data_changes"),
    ]

    operations = [
        # The columns stay as they are, and SQLite would copy the whole table.
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.AlterField(
                    model_name="rundetail",
                    name="day",
                    field=indices.models.packed.PackedJSONField(null=True),
                ),
                migrations.AlterField(
                    model_name="rundetail",
                    name="state",
                    field=indices.models.packed.PackedJSONField(),
                ),
            ]
        ),
        migrations.CreateModel(
            name="CompactedYear",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=20)),
                ("year", models.PositiveSmallIntegerField()),
                ("undated", models.BooleanField(default=False)),
                ("last_batch", models.PositiveBigIntegerField()),
                ("sha256", models.CharField(max_length=64)),
                ("parquet", models.BinaryField()),
            ],
            options={
                "constraints": [
                    models.UniqueConstraint(fields=("kind", "undated", "year", "last_batch"), name="compacted_once")
                ],
            },
        ),
    ]
