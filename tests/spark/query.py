"""A streaming query from the folder in/ to the folder out/, until all that is there is answered."""

from streamgain.spark import answers
from tests.clusters import session


def run(spark, folder, **options):
    messages = spark.readStream.option("maxFilesPerTrigger", 1).text(f"{folder}/in")
    rows = answers(messages, spark.read.parquet(f"{folder}/history.parquet"), **options)
    writer = rows.writeStream.option("checkpointLocation", f"{folder}/checkpoint")
    writer.trigger(availableNow=True).start(f"{folder}/out", "parquet").awaitTermination()


if __name__ == "__main__":
    run(session(), ".")
