"""The claim that a property holds for every value of a parameter between two ends.

If f is affine in the parameter, it is a mean of the two densities at the ends, with weights that
are not negative. Such a mean has each of the four properties that both of them have.
"""

from collections.abc import Callable

from morrey.app.certify import reading, subject, theorem
from morrey.app.certify.theorem import EVERYWHERE, PROPERTIES, Theorem
from morrey.app.errors import CertificateError
from morrey.forms.language.dependence import is_affine


def check(content: reading.Content, check_end: Callable[[reading.Content], Theorem]) -> Theorem:
    """The certificate's own parameters are those of its second end."""
    density = subject.decode(content)
    name = theorem.claimed(content, tuple(PROPERTIES))
    parameter, ends = reading.get(content, "parameter", str), reading.objects(content, "ends")
    if parameter not in density.parameters or not is_affine(density.general_graph, parameter):
        raise CertificateError("the density is not, as written, affine in that parameter")
    if len(ends) != 2 or any(end.get("kind") == "interval" for end in ends):
        raise CertificateError("'ends' must be two certificates, each for one value")
    first, last = map(check_end, ends)
    if not (last.subject.is_same(density) and first.subject.is_same(density, but_for=parameter)):
        raise CertificateError("an end is about another density")
    if not (first.proves(name) and last.proves(name)):
        raise CertificateError(f"an end does not prove that the density is {PROPERTIES[name]}")
    domains = {first.domain, last.domain} - {EVERYWHERE}
    if len(domains) > 1:
        raise CertificateError("the ends hold on different domains")
    domain = domains.pop() if domains else EVERYWHERE
    start, end = first.subject.stated[parameter], density.stated[parameter]
    where = theorem.on(domain)
    statement = (
        f"Proved for every {parameter} from {start} to {end}: on {density.space}, "
        f"{density.words(but_for=parameter)} is {PROPERTIES[name]}{where}, since it is affine in "
        f"{parameter}, and a certificate for each end holds.{theorem.OUTSIDE[domain]}"
    )
    return Theorem(density, statement, name, holds=True, domain=domain)
