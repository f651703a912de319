"""Results that show themselves in a notebook."""

from drbandit.analysis import results


class Results(results.Results):
    __doc__ = results.Results.__doc__

    def _repr_html_(self) -> str:
        # Imported here because the plotting libraries take a second to load.
        from drbandit.report.html_page import notebook_view

        return notebook_view(self)
