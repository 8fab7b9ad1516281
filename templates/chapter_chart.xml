<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
{# Stacked columns for Word. The cells that it refers to are in the chart's embedded workbook. #}
{% macro small_text() %}
<c:txPr><a:bodyPr/><a:p><a:pPr><a:defRPr sz="900"><a:latin typeface="Arial"/></a:defRPr></a:pPr><a:endParaRPr lang="en-GB"/></a:p></c:txPr>
{% endmacro %}
<c:chartSpace xmlns:c="http://schemas.openxmlformats.org/drawingml/2006/chart"
  xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main"
  xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
  <c:roundedCorners val="0"/>
  <c:chart>
    <c:autoTitleDeleted val="1"/>
    <c:plotArea>
      <c:barChart>
        <c:barDir val="col"/>
        <c:grouping val="stacked"/>
        <c:varyColors val="0"/>
        {% for one in series %}
        <c:ser>
          <c:idx val="{{ loop.index0 }}"/>
          <c:order val="{{ loop.index0 }}"/>
          <c:tx><c:strRef><c:f>Sheet1!${{ one.column }}$1</c:f>
            <c:strCache><c:ptCount val="1"/><c:pt idx="0"><c:v>{{ one.name }}</c:v></c:pt></c:strCache>
          </c:strRef></c:tx>
          <c:spPr><a:solidFill><a:srgbClr val="{{ one.colour }}"/></a:solidFill></c:spPr>
          <c:invertIfNegative val="0"/>
          <c:cat><c:strRef><c:f>Sheet1!$A$2:$A${{ labels | length + 1 }}</c:f><c:strCache>
            <c:ptCount val="{{ labels | length }}"/>
            {% for label in labels %}
            <c:pt idx="{{ loop.index0 }}"><c:v>{{ label }}</c:v></c:pt>
            {% endfor %}
          </c:strCache></c:strRef></c:cat>
          <c:val><c:numRef><c:f>Sheet1!${{ one.column }}$2:${{ one.column }}${{ labels | length + 1 }}</c:f><c:numCache>
            <c:formatCode>General</c:formatCode>
            <c:ptCount val="{{ labels | length }}"/>
            {% for position, amount in one.amounts.items() %}
            <c:pt idx="{{ position }}"><c:v>{{ amount }}</c:v></c:pt>
            {% endfor %}
          </c:numCache></c:numRef></c:val>
        </c:ser>
        {% endfor %}
        <c:gapWidth val="{{ 40 if labels | length > 4 else 150 }}"/>
        <c:overlap val="100"/>
        <c:axId val="1"/>
        <c:axId val="2"/>
      </c:barChart>
      <c:catAx>
        <c:axId val="1"/>
        <c:scaling><c:orientation val="minMax"/></c:scaling>
        <c:delete val="0"/>
        <c:axPos val="b"/>
        <c:majorTickMark val="none"/>
        <c:minorTickMark val="none"/>
        <c:tickLblPos val="low"/>
        {{ small_text() }}
        <c:crossAx val="2"/>
        <c:crosses val="autoZero"/>
      </c:catAx>
      <c:valAx>
        <c:axId val="2"/>
        <c:scaling><c:orientation val="minMax"/><c:min val="0"/></c:scaling>
        <c:delete val="0"/>
        <c:axPos val="l"/>
        <c:majorGridlines><c:spPr><a:ln w="6350"><a:solidFill><a:srgbClr val="D9D9D9"/></a:solidFill></a:ln></c:spPr></c:majorGridlines>
        <c:numFmt formatCode="{{ number_format }}" sourceLinked="0"/>
        <c:majorTickMark val="none"/>
        <c:minorTickMark val="none"/>
        <c:tickLblPos val="nextTo"/>
        <c:spPr><a:ln><a:noFill/></a:ln></c:spPr>
        {{ small_text() }}
        <c:crossAx val="1"/>
        <c:crosses val="autoZero"/>
        <c:crossBetween val="between"/>
      </c:valAx>
    </c:plotArea>
    <c:legend><c:legendPos val="b"/><c:overlay val="0"/>{{ small_text() }}</c:legend>
    <c:plotVisOnly val="1"/>
    <c:dispBlanksAs val="gap"/>
  </c:chart>
  <c:spPr><a:ln><a:noFill/></a:ln></c:spPr>
  <c:externalData r:id="{{ workbook_id }}"><c:autoUpdate val="0"/></c:externalData>
</c:chartSpace>
