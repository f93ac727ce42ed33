{# A table of bins: numbering one, and checking a stored one. #}

{# The table of bins, from the upper `edge` of each but the last. #}
{% macro _bins_between(uppers, binning) -%}
with
-- The fingerprint lets later stages refuse counts that were made on other bins
digest as {{ qte_sql._kept() }} (
    select edges, size, substr({{ qte_sql._md5(qte_sql._joined('edges')) }}, 1, 12) as fingerprint
    from (select {{ qte_sql._sorted_array('edge') }} as edges, count(*) as size from {{ uppers }}) as gathered
    where {{ qte_sql._ensure('size > 0', ["'there is no finite value in the source to make bins from'"]) | indent(4) }}
),
numbered_edges as (
    select fingerprint, edge, size, row_number() over (order by edge) as place
    from {{ qte_sql._nested(qte_sql._with_each('digest', 'edges', 'edge')) | indent(4) }} as spread_out
)
-- A bin runs from above its lower edge through its upper edge. NULL is an open end.
select
    {{ qte_sql._bin_number('place + is_beyond - 1') }} as bin,
    lag(edge) over (order by place, is_beyond) as lower_edge,
    case when is_beyond = 0 then edge end as upper_edge,
    {{ binning.clipped }} as clipped,
    fingerprint,
    {{ qte_sql._format_version() }} as format_version
from numbered_edges cross join {{ qte_sql._integers(0, 1, 'is_beyond') }} as ends
where is_beyond = 0 or place = size
{%- endmacro %}

{% macro _bin_number(number) %}cast({{ number }} as {{ qte_sql._type_of('bin') }}){% endmacro %}

{# Aggregate: no bin is missing or repeated. #}
{% macro _is_whole_set_of_bins() -%}
(count(*) = max(bin) + 1 and count(*) = count(distinct bin) and count(*) = count(upper_edge) + 1)
{%- endmacro %}

{# What follows `as` in a CTE of stored bins, which are refused unless they are one whole set. #}
{% macro _stored_bins(bins) -%}
{{ qte_sql._kept() }} (
    -- The bins must be one whole set, as a gap would lose rows without a word
    with qte__stored_bins as (select * from {{ bins }})
    select qte__stored_bins.*
    from (
        select count(*) as checked
        from qte__stored_bins
        having {{ qte_sql._ensure_format('bins') | indent(8) }}
            and {{ qte_sql._ensure('count(distinct fingerprint) <= 1', [
                "'the table of bins mixes bins '", 'min(fingerprint)', "' and '", 'max(fingerprint)'
            ]) | indent(12) }}
            and {{ qte_sql._ensure(
                'count(distinct fingerprint) > 1 or ' ~ qte_sql._is_whole_set_of_bins(),
                ["'the table of bins has missing or repeated rows; use it whole, as it was made'"]
            ) | indent(12) }}
    ) as checks
    left join qte__stored_bins on true
)
{%- endmacro %}
