{% macro postgres__qte_value_summary(finite_values, bins, weighted) -%}
{{ qte_sql._summary_in_passes(finite_values, bins, weighted) }}
{%- endmacro %}

{% macro postgres__qte_row_statistics(observations, bins, keys) -%}
{{ qte_sql._statistics_by_sorting(observations, bins, keys, qte_sql._binned_by_width(observations, bins, keys)) }}
{%- endmacro %}

{% macro postgres__qte_row_sharing(observations, statistics, keys) -%}
{{ qte_sql._sharing_as_sorted(statistics) }}
{%- endmacro %}

{% macro postgres__qte_arms_counted(observations, statistics, keys) -%}
{{ qte_sql._arms_seen(statistics, keys) }}
{%- endmacro %}

{% macro postgres__qte_histogram_counts(histograms, keys, count) -%}
{{ qte_sql._counts_from_arrays(histograms, keys, count) }}
{%- endmacro %}

{# The `binned` query of _coded_rows. #}
{% macro _binned_by_width(observations, bins, keys) -%}
select *, case
    when unit is null then {{ qte_sql._tally('missing_unit') }}
    when {{ qte_sql._is_number('value') }} then {{ qte_sql._width_bucket(bins) | indent(4) }}
    else {{ qte_sql._tally('missing_value') }}
end as bin
from {{ qte_sql._nested(qte_sql._in_arms(observations, keys)) }} as in_arms
{%- endmacro %}

{% macro postgres__qte_with_bins(observations, bins) -%}
select placed.*, lower_edge, upper_edge, clipped
from (select *, {{ qte_sql._width_bucket(bins) }} as bin from {{ observations }}) as placed
left join {{ bins }} as edges on edges.bin = placed.bin
{%- endmacro %}

{# The bin of a `value`. The array is made once, and no row carries it. #}
{% macro _width_bucket(bins) -%}
width_bucket(value, (
    select array_agg({{ qte_sql._least_value() | indent(4) }} order by bin) from {{ bins }} where lower_edge is not null
))
{%- endmacro %}
