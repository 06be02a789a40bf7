# shellcheck shell=bash
mvn --batch-mode --quiet dependency:copy "-Dartifact=org.apache.tomcat:tomcat:$VERSION:tar.gz" -DoutputDirectory=.
mv ./*.tar.gz "$OUT"
