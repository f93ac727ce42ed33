{#
  Strata. Where the split differs between sites or periods, pooled arms hold different mixes of them. Each row is
  weighted by 1 / its arm's share of its stratum, over the sum of that for all arms. Those overlap weights give every
  arm the same mix. Up to the histograms, a stratum is just one more segment column.
#}

{# Stored histograms say that they have strata, so that no later stage pools them unasked. #}
{% macro _marked_with_strata(fingerprint, segments) %}
  {{ return(qte_sql._concat([fingerprint, "'/strata'"]) if segments.stratified else fingerprint) }}
{% endmacro %}

{% macro _ensure_no_strata(fingerprint) -%}
{{ qte_sql._ensure('coalesce(' ~ fingerprint ~ " not like '%/strata', true)", [
    "'the histograms were counted in strata; name their columns in strata here too'"
]) }}
{%- endmacro %}

{# What _stratum_weights needs of observations, which takes no bins. #}
{% macro _unbinned_entries(observations, observed) -%}
{%- set keys = observed.segments['keys'] -%}
{%- set of_buckets = 'true' if observed.get('buckets') else 'false' -%}
select {{ qte_sql._leading(keys) }}unit, arm, coalesce(tally, 0) as bin, copies as n, {{ of_buckets }} as of_buckets
from {{ qte_sql._nested(qte_sql._tallied_with_weights(observations, keys, observed.measure)) }} as tallied
{%- endmacro %}

{#
  For each segment, stratum and arm that has usable `entries`: the `factor` of its rows, and the sums of their
  `weights` and `squared_weights` with that factor. It is 0 in a stratum that lacks one of the segment's arms, and is
  scaled so that each arm keeps its number of rows. The shares are of units, or with buckets of rows.

  A stratum that lacks an arm was planned so, unless it is NULL. Only then are its rows a loss, by their `loss_factor`.
#}
{% macro _stratum_weights(entries, segments) -%}
{%- set keys, in_stratum = qte_sql._without_strata(segments)['keys'], segments['keys'] -%}
{%- set strata = in_stratum[keys | length:] -%}
{%- set owner, in_arm = qte_sql._leading(in_stratum) ~ 'arm', 'over (' ~ qte_sql._per(keys + ['arm']) ~ ')' -%}
with of_units as (
    select
        {{ owner }}, unit, of_buckets,
        {%- for name, condition in {
            'size': 'bin >= 0',
            'fractional': 'bin = ' ~ qte_sql._tally('fractional_weights'),
            'squared': 'bin = ' ~ qte_sql._tally('squared_weights')
        }.items() %}
        {{ qte_sql._double('sum(case when ' ~ condition ~ ' then n else 0 end)') }} as {{ name }}
        {{- ',' if not loop.last }}
        {%- endfor %}
    from (
        select {{ owner }}, case when not of_buckets then unit end as unit, of_buckets, bin, n from {{ entries }}
    ) as listed
    group by {{ owner }}, unit, of_buckets
),
of_strata as (
    select
        {{ owner }},
        sum(case when is_mixed or size = 0 then 0 when of_buckets then size else 1 end) as members,
        sum(case when is_mixed then 0 else size end) as kept_rows,
        sum(size) as all_rows,
        count(case when unit is not null and not is_mixed and stratum_of_unit = 1 then 1 end) as first_strata,
        count(case when unit is not null and not is_mixed and stratum_of_unit = 2 then 1 end) as second_strata,
        {{ qte_sql._squared_weights('sum(size)', 'sum(fractional)', 'sum(squared)') }} as squares
    from (
        select
            *,
            {{ qte_sql._is_in_several_arms() | indent(12) }} as is_mixed,
            dense_rank() over ({{ qte_sql._per(['unit']) }} order by {{ (strata or ['arm']) | join(', ') }})
                as stratum_of_unit
        from of_units
    ) as judged
    group by {{ owner }}
),
-- A stratum counts only if every arm has units in it
overlapping as (
    select
        *,
        case when count(*) over ({{ qte_sql._per(in_stratum) }}) = max(place) over ({{ qte_sql._per(keys) }})
            then 1 / members / (sum(1 / members) over ({{ qte_sql._per(in_stratum) }}))
            else 0
        end as overlap
    from (
        select
            *,
            dense_rank() over ({{ qte_sql._per(keys) }} order by arm) as place,
            sum(1000 * second_strata - first_strata) over () <= 0 as are_fixed
        from of_strata
        where members > 0
    ) as numbered
    where {{ qte_sql._ensure('are_fixed', [qte_sql._string(qte_sql._in_several_strata())]) | indent(4) }}
),
scaled as (
    select
        *,
        case when overlap = 0 then 0 else
            overlap * (sum(sign(overlap) * kept_rows) {{ in_arm }}) / (sum(overlap * kept_rows) {{ in_arm }})
        end as factor
    from overlapping
)
select
    {{ owner }}, kept_rows, factor, factor * all_rows as weights, factor * factor * squares as squared_weights,
    case when factor = 0 and ({{ strata | join(' is null or ') ~ ' is null' if strata else 'false' }})
        then 1 else factor end as loss_factor
from scaled
{%- endmacro %}

{# A few such units, up to one in a thousand, are taken for faults in the assignments. #}
{% macro _in_several_strata() -%}
units are in more than one stratum; take the strata from the assignments, as they were at the first exposure
{%- endmacro %}

{#
  A query of `entries` with their factors, and each one's count as it was `given`. Rows that an arm lost in a
  stratum where it has no others have no factor, and count in full: the arm may have failed there.
#}
{% macro _weighted_by_strata(entries, weights, segments, has_before) -%}
{%- set keys = qte_sql._without_strata(segments)['keys'] -%}
select
    {{ qte_sql._leading(keys, 'entries') }}unit, entries.arm,
    case when bin >= 0 and factor = 0 then {{ qte_sql._tally('incomplete_stratum') }} else bin end as bin,
    n * coalesce(loss_factor, 1) as n, n as given, lower_edge, upper_edge, clipped, of_buckets
    {{- ', is_before' if has_before }}
from {{ qte_sql._nested(entries) }} as entries
left join {{ weights }} as factors
    on factors.arm = entries.arm{{ qte_sql._and_same(segments['keys'], 'factors', 'entries') }}
where not ({{ qte_sql._is_weight_sum('bin') }})
union all
select
    {{ qte_sql._leading(keys) }}null, arm, bin,
    case when bin = {{ qte_sql._tally('squared_weights') }} then squared_weights else weights end,
    0, null, null, null, false{{ ', false' if has_before }}
from {{ weights }} cross join {{ qte_sql._weight_bins() }}
where factor > 0
{%- endmacro %}

{# A query of `entries` as an analysis counts them: with those weights if it has strata. #}
{% macro _in_any_strata(entries, weights, segments, has_before=false) %}
  {{ return(qte_sql._weighted_by_strata(entries, weights, segments, has_before) if segments.stratified else entries) }}
{% endmacro %}
