"""The first stage: from a file of any form to a `Table` of raw cells."""

from jaxfou._reading._loading.source import Source, load_table
