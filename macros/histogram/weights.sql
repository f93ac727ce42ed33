{#
  A row's weight is its `copies`, which add up in the counts. Some rules also need to know how many rows those counts
  are worth. A whole weight w stands for w rows of weight one, and any other for one row of weight w. The weight of a
  typical row is then the sum of the squared weights over the sum of the weights (Kish), and is 1 if all are whole.

  So that stored histograms keep this, and still add up, two sums over the fractional weights go with the tallies.
#}

{# Beyond these, the sums of squares would overflow or underflow. A smaller weight counts as zero. #}
{% macro _least_weight() %}{{ qte_sql._number('1e-50') }}{% endmacro %}

{% macro _is_weight(weight) %}({{ weight }} > 0 and {{ weight }} < {{ qte_sql._number('1e30') }}){% endmacro %}

{% macro _weight_sums() %}{{ return(['fractional_weights', 'squared_weights']) }}{% endmacro %}

{% macro _is_weight_sum(bin) %}{{ bin }} <= {{ qte_sql._tally('fractional_weights') }}{% endmacro %}

{% macro _has_weight(measure) %}{{ return(measure is mapping and measure.has_weight) }}{% endmacro %}

{#
  As _tallied. A row with a fractional weight comes twice more, as its parts of the two sums, so that those take no
  scan of their own. Part -1 is a row with a whole weight, and part 0 any other.
#}
{% macro _tallied_with_weights(observations, keys, measure) -%}
{%- set tallied = qte_sql._tallied(observations, keys, measure) -%}
{%- if qte_sql._has_weight(measure) -%}
select
    {{ qte_sql._leading(keys) }}arm,
    case part
        when 1 then {{ qte_sql._tally('fractional_weights') }}
        when 2 then {{ qte_sql._tally('squared_weights') }}
        else tally
    end as tally,
    case when part = 2 then copies * copies else copies end as copies,
    case when part < 1 then unit end as unit,
    case when part < 1 then value end as value
from {{ qte_sql._nested(tallied) }} as tallied
join {{ qte_sql._integers(-1, 2, 'part') }} as parts
    on (part >= 0) = (tally is null and not ({{ qte_sql._is_whole('copies') }}))
{%- else -%}
{{ tallied }}
{%- endif -%}
{%- endmacro %}

{% macro _weight_bins() -%}
{{ qte_sql._integers(qte_sql._tally('squared_weights') | int, qte_sql._tally('fractional_weights') | int, 'bin') }}
    as weight_bins
{%- endmacro %}

{# The sum of the squared weights of some rows. The whole ones are what the fractional ones leave of the `total`. #}
{% macro _squared_weights(total, fractional, squared) -%}
(round({{ total }} - {{ fractional }}) + {{ squared }})
{%- endmacro %}

{# Casts for counts, in which `@` stands for the value. #}
{% macro _as_whole() %}{{ return('cast(@ as bigint)') }}{% endmacro %}

{% macro _as_count(measure) %}
  {{ return(qte_sql._double('@') if qte_sql._has_weight(measure) else qte_sql._as_whole()) }}
{% endmacro %}

{# A sum of weights, as the number of rows that is reported. A half goes up, however the sum was rounded. #}
{% macro _reported(total) -%}
cast(case when {{ total }} > 0
    then least(greatest(floor({{ total }} + 0.500001), 1), {{ qte_sql._number('9e18') }}) else 0 end as bigint)
{%- endmacro %}
