import pytest
from authoring import model_of, one_reaction

from hybridrd_spec.symbolic import build_network
from hybridrd_spec.symbolic.expect import mismatches


def compare(law, expected):
    source = one_reaction("0 -> N", rate_law=law) | {"expect": {"N": expected}}
    source["parameters"] |= {"ratio": "a/K", "tiny": 1e-40}
    model = model_of(source)
    return mismatches(model, build_network(model))


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("a*N - a*N^2/K", "a*N*(1 - N/K)"),
        ("a*N - ratio*N^2", "a*N*(1 - N/K)"),
        ("volume*N", "dx*N"),
        ("volume*N", "N/2"),
        ("N^a/(K^a + N^a)", "1/(1 + (K/N)^a)"),
        ("sin(t)^2", "1 - cos(t)^2"),
        ("log(N*M)", "log(N) + log(M)"),
        ("max(N, K)", "where(N > K, N, K)"),
        ("(x > 0.5)*(x > 1)*N", "where(2*x > 2, N, 0)"),
        ("(N + M + a + b)^60", "((N + M + a + b)^2)^29*(N + M + a + b)*(N + M) + (N + M + a + b)^59*(a + b)"),
        ("0", "N - N"),
    ],
)
def test_other_spellings_agree(law, expected):
    assert compare(law, expected) == []


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("a*N", "b*N"),
        ("a*N", "-a*N"),
        ("volume*N", "N"),
        ("N/3", "0.333333333333333*N"),
        ("N + tiny*N^2", "N"),
        ("(x > 1)*N", "(x > 1.0001)*N"),
        ("1 + (t > 5 and t < 5.001)", "1"),
        ("min(N, 1e9)", "N"),
        ("abs(N - K)", "K - N"),
        ("N*(1 + (M == 4))", "N"),
    ],
)
def test_other_functions_differ(law, expected):
    assert len(compare(law, expected)) == 1


def test_the_difference_is_shown():
    assert "derived - expected = -a*N^2/K" in compare("a*N*(1 - N/K)", "a*N")[0]
    assert "agree at the present values" in compare("a*N", "2*N")[0]
